// Prints the first lines of a download, and stops the download there. Runs on Node, Deno and Bun.
//
//   node examples/fetch-lines.js URL [COUNT]
import process from 'node:process';
import { ByteReader } from 'byob-streams/bytes';
import { fromNative } from 'byob-streams/native';

const [url, count = '10'] = process.argv.slice(2);
if (!URL.canParse(url) || !/^\d+$/.test(count)) {
  console.error('Usage: fetch-lines.js URL [COUNT]');
  process.exit(2);
}

const response = await fetch(url);
if (!response.ok) throw new Error(`Cannot download ${url}: the status is ${response.status}.`);

if (response.body) {
  // Not every runtime's body is a byte stream, so ask for one.
  const reader = new ByteReader(fromNative(response.body, { type: 'bytes' }));
  for (let left = Number(count), line; left > 0 && (line = await reader.readLine()) !== null; left--) console.log(line);
  await reader.cancel();
}
