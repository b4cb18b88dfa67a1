// Posts a file as a stream, and prints the answer. Runs on Node, Deno and Bun.
//
//   node examples/upload.js FILE URL
import { open } from 'node:fs/promises';
import process from 'node:process';
import { createByteStream } from 'byob-streams/bytes';
import { toNative } from 'byob-streams/native';

const [path, url] = process.argv.slice(2);
if (!URL.canParse(url)) {
  console.error('Usage: upload.js FILE URL');
  process.exit(2);
}

const file = await open(path);
const stream = createByteStream({
  readInto: async (view) => (await file.read(view, 0, view.length)).bytesRead,
  close: () => file.close(),
});

// A stream cannot be sent twice, so there is no following a redirect.
const options = /** @type {const} */ ({ method: 'POST', duplex: 'half', redirect: 'error' });
const response = await fetch(url, { ...options, body: toNative(stream) });
if (!response.ok) throw new Error(`Cannot upload to ${url}: the status is ${response.status}.`);
console.log(await response.text());
