// Two servers on Deno. Over HTTP, an endless stream of random bytes, made only as fast as each client takes them.
// Over TCP, each line comes back with its number, and a total follows once the client has finished sending.
//
//   deno run --allow-net=127.0.0.1 examples/deno-serve.js [HTTP_PORT [TCP_PORT]]
//   curl -s http://127.0.0.1:8000 | head -c 1000000 | wc -c
//   nc -N 127.0.0.1 8001 < README.md
/* global Deno */
import { randomFillSync } from 'node:crypto';
import { ByteReader, ByteWriter, createByteStream } from 'byob-streams/bytes';
import { fromDenoReader } from 'byob-streams/deno';
import { toNative } from 'byob-streams/native';

function respond() {
  const stream = createByteStream({
    readInto: (view) => randomFillSync(view).length,
    close: () => console.log('The client left.'),
  });
  return new Response(toNative(stream), { headers: { 'content-type': 'application/octet-stream' } });
}

/** @param {Deno.Conn} conn */
async function numberLines(conn) {
  const reader = new ByteReader(fromDenoReader(conn), { maxBytes: 65536 });
  const writer = new ByteWriter(conn.writable);
  let count = 0;
  /** @param {string} line */
  function onLine(line) {
    writer.writeText(`${++count} ${line}\n`);
    // Waiting here stops the reading from a client that does not read.
    return (writer.desiredSize ?? 0) > 0 ? undefined : writer.ready;
  }
  try {
    await reader.decodeEach((input) => input.readLine(), onLine);
    // The end of the client's bytes has left the connection open. Closing its writable side closes all of it.
    await writer.writeText(`Total: ${count}\n`).close();
  } catch (error) {
    console.error(`A connection failed: ${error}`);
    await Promise.allSettled([reader.cancel(), writer.abort()]);
  }
}

const hostname = '127.0.0.1';
const httpPort = Number(Deno.args[0] ?? 8000);
const listener = Deno.listen({ hostname, port: Number(Deno.args[1] ?? (httpPort === 0 ? 0 : httpPort + 1)) });

/** @param {{ port: number }} address */
function onListen({ port }) {
  console.log(`Listening on http://${hostname}:${port} and tcp://${hostname}:${listener.addr.port}`);
}
Deno.serve({ hostname, port: httpPort, onListen }, respond);
for await (const conn of listener) numberLines(conn);
