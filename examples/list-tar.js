// Lists the sizes and names in a tar archive, which may be gzipped. Reads the ustar, pax and GNU formats.
// In a file that is not gzipped it seeks from header to header, however large the entries are.
//
//   node examples/list-tar.js archive.tar.gz
//   tar -c docs | node examples/list-tar.js
import { ByteReader, toByteStream } from 'byob-streams/bytes';
import { fromFile } from 'byob-streams/node';

/** @import { ReadableStream } from 'byob-streams' */
/** @import { ByteCursor } from 'byob-streams/bytes' */

const BLOCK = 512;
const utf8 = new TextDecoder();

/**
 * Looks at the first bytes, and hands the stream on with them still in it.
 * @param {ReadableStream<Uint8Array<ArrayBuffer>>} stream
 */
async function gunzipIfNeeded(stream) {
  const reader = new ByteReader(stream);
  const [first, second] = await reader.peek(2);
  reader.releaseLock();
  return first === 0x1f && second === 0x8b ? toByteStream(stream.pipeThrough(new DecompressionStream('gzip'))) : stream;
}

/** @param {Uint8Array} field */
const toString = (field) => utf8.decode(field).split('\0')[0];

/**
 * Numbers are octal text. GNU tar writes larger ones in binary, and sets the top bit.
 * @param {Uint8Array} field
 */
function toNumber(field) {
  if (field[0] === 0x80) return field.subarray(1).reduce((value, byte) => value * 256 + byte, 0);
  return parseInt(toString(field), 8);
}

/**
 * Decodes a header, or returns null for the empty block that ends the archive.
 * @param {ByteCursor} input
 */
function decodeHeader(input) {
  const header = input.readView(BLOCK);
  if (header.every((byte) => byte === 0)) return null;
  /** @type {(offset: number, length: number) => Uint8Array} */
  const field = (offset, length) => header.subarray(offset, offset + length);
  const checksum = header.reduce((sum, byte, index) => sum + (index >= 148 && index < 156 ? 0x20 : byte), 0);
  if (toNumber(field(148, 8)) !== checksum) throw new Error('A header is damaged, or this is not a tar archive.');
  const prefix = toString(field(257, 6)) === 'ustar' ? toString(field(345, 155)) : '';
  return {
    path: (prefix && `${prefix}/`) + toString(field(0, 100)),
    size: toNumber(field(124, 12)),
    type: toString(field(156, 1)),
  };
}

/**
 * Decodes the records of a pax header: "LENGTH KEY=VALUE\n", where the length counts the whole record.
 * @param {ByteCursor} frame
 */
function decodePax(frame) {
  const fields = {};
  while (frame.remaining > 0) {
    const digits = frame.readText(frame.distanceTo(' '));
    const [, key, value] = /^ (.*?)=(.*)\n$/s.exec(frame.readText(Number(digits) - digits.length)) ?? [];
    if (key === 'path') fields.path = value;
    if (key === 'size') fields.size = Number(value);
  }
  return fields;
}

/**
 * What does not fit in a header comes in entries of these types, before the entry that they describe. A global pax
 * header (g) and a long link target (K) say nothing that is listed.
 * @type {Record<string, (frame: ByteCursor) => { path?: string, size?: number }>}
 */
const extensions = {
  x: decodePax,
  L: (frame) => ({ path: toString(frame.readView(frame.remaining)) }),
  g: () => ({}),
  K: () => ({}),
};

/** @param {number} size */
const paddingAfter = (size) => -size & (BLOCK - 1);

/**
 * Decodes a header together with the extensions before it.
 * @param {ByteCursor} input
 */
function decodeEntry(input) {
  const extended = {};
  for (let header; (header = decodeHeader(input)) !== null;) {
    if (!(header.type in extensions)) return { ...header, ...extended };
    Object.assign(extended, input.readFrame(header.size, extensions[header.type]));
    input.skip(paddingAfter(header.size));
  }
  return null;
}

/** @param {ByteReader} reader */
async function list(reader) {
  for (let entry; (entry = await reader.decode(decodeEntry));) {
    console.log(`${String(entry.size).padStart(12)} ${entry.path}`);
    const length = entry.size + paddingAfter(entry.size);
    if ((await reader.skip(length)) < length) {
      // After a short count, the next call rejects if an error was the cause.
      await reader.ready();
      throw new Error('The archive ends in the middle of an entry.');
    }
  }
  // Going on to the end verifies gzip's checksum, and closes the file.
  while ((await reader.skip(Number.MAX_SAFE_INTEGER)) > 0);
}

/** @param {any} error */
function explain(error) {
  if (error.code === 'ERR_UNEXPECTED_END') return 'It ends in the middle of a header, or is not a tar archive.';
  return error.message || error.cause?.message;
}

const [path] = process.argv.slice(2);
try {
  if (path === undefined && process.stdin.isTTY) throw new Error('Name an archive, or pipe one in.');
  // Small chunks keep the read of a header from reaching far into the entry behind it.
  const input = path === undefined ? toByteStream(process.stdin) : fromFile(path, { chunkSize: 16 * BLOCK });
  await list(new ByteReader(await gunzipIfNeeded(input)));
} catch (error) {
  console.error(`Cannot list ${path ?? 'the input'}: ${explain(error)}`);
  process.exit(1);
}
