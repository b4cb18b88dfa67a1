// An echo server for messages that follow their length, a 32-bit big-endian number. It listens on loopback.
// Usage: node examples/echo-server.js [PORT]
import { ByteReader } from 'byob-streams/bytes';
import { createServer } from 'byob-streams/node';

const HEADER = 4;
const LONGEST = 1024 * 1024;

async function serve(connection) {
  const reader = new ByteReader(connection.readable);
  const writer = connection.writable.getWriter();
  // One buffer serves all messages of a connection. It grows to the longest so far.
  let frame = Buffer.alloc(HEADER);

  async function fill(from, to) {
    const count = await reader.readInto(frame.subarray(from, to), { min: to - from });
    if (count < to - from) throw new Error('The client ended in the middle of a message');
  }

  while (await reader.ready()) {
    await fill(0, HEADER);
    const length = frame.readUInt32BE();
    if (length > LONGEST) throw new Error(`A message of ${length} bytes is longer than the limit of ${LONGEST}`);
    const size = HEADER + length;
    if (size > frame.length) frame = Buffer.concat([frame], size);
    if (length > 0) await fill(HEADER, size);
    // When the write resolves, the socket is done with the buffer.
    await writer.write(frame.subarray(0, size));
  }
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
if (/^\d+$/.test(port) && port < 65536) {
  server.listen(Number(port), '127.0.0.1', () => console.log(`Listening on 127.0.0.1:${server.address().port}`));
} else {
  console.error('Usage: node examples/echo-server.js [PORT]');
  process.exitCode = 2;
}
