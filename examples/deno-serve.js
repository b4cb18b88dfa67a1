// Serves an endless stream of random bytes, made only as fast as each client takes them.
//
//   deno run --allow-net=127.0.0.1 examples/deno-serve.js [PORT]
//   curl -s http://127.0.0.1:8000 | head -c 1000000 | wc -c
/* global Deno */
import { randomFillSync } from 'node:crypto';
import { createByteStream } from 'byob-streams/bytes';
import { toNative } from 'byob-streams/native';

function respond() {
  const stream = createByteStream({
    readInto: (view) => randomFillSync(view).length,
    close: () => console.log('The client left.'),
  });
  return new Response(toNative(stream), { headers: { 'content-type': 'application/octet-stream' } });
}

/** @param {{ hostname: string, port: number }} address */
const onListen = ({ hostname, port }) => console.log(`Listening on http://${hostname}:${port}`);
Deno.serve({ hostname: '127.0.0.1', port: Number(Deno.args[0] ?? 8000), onListen }, respond);
