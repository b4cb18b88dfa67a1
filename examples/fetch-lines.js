// Prints the first lines of a download, and stops the download there. Runs on Node, Deno and Bun.
//
//   node examples/fetch-lines.js URL [COUNT]
import process from 'node:process';
import { ByteReader } from 'byob-streams/bytes';

const [url, count = '10'] = process.argv.slice(2);
if (!URL.canParse(url) || !/^\d+$/.test(count)) {
  console.error('Usage: fetch-lines.js URL [COUNT]');
  process.exit(2);
}

const response = await fetch(url);
if (!response.ok) throw new Error(`Cannot download ${url}: the status is ${response.status}.`);

const reader = new ByteReader(response);
let left = Number(count);
if (left > 0) {
  for await (const line of reader.messages((input) => input.readLine())) {
    console.log(line);
    if (--left === 0) break;
  }
}
await reader.cancel();
