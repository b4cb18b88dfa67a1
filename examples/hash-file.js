// Hashes a file twice: by BYOB reads into one buffer, and through a Node pipeline.
// Usage: npm start -- FILE
import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fromFile, toNodeReadable } from 'byob-streams/node';

const MiB = 2 ** 20;
// A smaller file takes a few milliseconds, of which most go into opening it and warming up.
const ENOUGH_TO_TIME = 16 * MiB;

/** @typedef {(path: string, onBytes: (bytes: Uint8Array) => void) => Promise<void>} ReadFile */

/** @type {ReadFile} */
async function readByob(path, onBytes) {
  const reader = fromFile(path).getReader({ mode: 'byob' });
  let buffer = new ArrayBuffer(65536);
  for (;;) {
    const { done, value } = await reader.read(new Uint8Array(buffer));
    if (done) return;
    onBytes(value);
    // The read has transferred the buffer. This is the same memory.
    buffer = value.buffer;
  }
}

/** @type {ReadFile} */
function readPipeline(path, onBytes) {
  const sink = new Writable({
    write(chunk, _encoding, done) {
      onBytes(chunk);
      done();
    },
  });
  return pipeline(toNodeReadable(fromFile(path)), sink);
}

/** @type {(label: string, read: ReadFile, path: string) => Promise<void>} */
async function report(label, read, path) {
  const hash = createHash('sha256');
  const began = performance.now();
  let bytes = 0;
  await read(path, (chunk) => {
    hash.update(chunk);
    bytes += chunk.length;
  });
  const seconds = (performance.now() - began) / 1000;
  const speed = bytes < ENOUGH_TO_TIME ? '' : `  ${(bytes / MiB / seconds).toFixed(0)} MiB/s`;
  console.log(`${label.padEnd(18)} sha256 ${hash.digest('hex')}  ${bytes} bytes${speed}`);
}

// npm runs scripts in the package's folder, and keeps the user's in INIT_CWD.
const folder = (process.env.npm_lifecycle_event === 'start' && process.env.INIT_CWD) || '.';
const path = resolve(folder, process.argv[2] ?? process.execPath);
try {
  await report('reader.read(view)', readByob, path);
  await report('toNodeReadable', readPipeline, path);
} catch (error) {
  console.error(`hash-file: ${/** @type {Error} */ (error).message}`);
  process.exitCode = 1;
}
