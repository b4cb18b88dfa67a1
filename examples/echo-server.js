// An echo server for messages that follow their length, a 32-bit big-endian number. It listens on loopback.
// Usage: node examples/echo-server.js [PORT]
import { ByteReader, ByteWriter } from 'byob-streams/bytes';
import { createServer } from 'byob-streams/node';

const LONGEST = 1024 * 1024;

/** @param {import('byob-streams/bytes').ByteCursor} input */
function message(input) {
  const length = input.readUint32();
  if (length > LONGEST) throw new Error(`A message of ${length} bytes is longer than the limit of ${LONGEST}`);
  return input.readView(length);
}

/** @param {import('byob-streams/node').Connection} connection */
async function serve(connection) {
  const writer = new ByteWriter(connection.writable);

  /** @param {Uint8Array} body It is only borrowed, which is enough because the writer copies it. */
  function echo(body) {
    writer.writeUint32(body.length).writeBytes(body);
    // While this promise is pending, nothing more is read from a client that does not read its answers.
    return (writer.desiredSize ?? 0) > 0 ? undefined : writer.ready;
  }

  await new ByteReader(connection.readable).decodeEach(message, echo).catch((error) => {
    throw error.code === 'ERR_UNEXPECTED_END' ? new Error('The client ended in the middle of a message') : error;
  });
  await connection.close();
}

const server = createServer({ noDelay: true }, serve);
// The client of a handler that throws is reset, and the server goes on.
server.on('connectionError', (error) => console.error(`echo-server: ${error.message}`));
server.on('error', (error) => {
  console.error(`echo-server: ${error.message}`);
  process.exitCode = 1;
});

const port = process.argv[2] ?? '0';
if (/^\d+$/.test(port) && Number(port) < 65536) {
  server.listen(Number(port), '127.0.0.1', () => console.log(`Listening on 127.0.0.1:${server.address().port}`));
} else {
  console.error('Usage: node examples/echo-server.js [PORT]');
  process.exitCode = 2;
}
