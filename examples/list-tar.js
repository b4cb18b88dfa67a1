// Lists the sizes and names in a tar archive, which may be gzipped. Reads the ustar, pax and GNU formats.
// In a file that is not gzipped it seeks from header to header, however large the entries are.
//
//   node examples/list-tar.js archive.tar.gz
//   tar -c docs | node examples/list-tar.js
import { fromFile } from 'byob-streams/node';
import { tarEntries } from './tar.js';

const [path] = process.argv.slice(2);
try {
  if (path === undefined && process.stdin.isTTY) throw new Error('Name an archive, or pipe one in.');
  // Small chunks keep the read of a header from reaching far into the entry behind it.
  const input = path === undefined ? process.stdin : fromFile(path, { chunkSize: 8192 });
  for await (const entry of tarEntries(input)) console.log(`${String(entry.size).padStart(12)} ${entry.path}`);
} catch (error) {
  console.error(`Cannot list ${path ?? 'the input'}: ${/** @type {Error} */ (error).message}`);
  process.exit(1);
}
