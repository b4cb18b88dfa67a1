// Lists the sizes and names in a tar archive, which may be gzipped. Reads the ustar, pax and GNU formats.
//
//   node examples/list-tar.js archive.tar.gz
//   tar -c docs | node examples/list-tar.js
import { open } from 'node:fs/promises';
import { ByteReader, createByteStream, toByteStream, toText } from 'byob-streams/bytes';

const BLOCK = 512;
const decoder = new TextDecoder();

async function openFile(path) {
  const file = await open(path);
  return createByteStream({ readInto: async (view) => (await file.read(view)).bytesRead, close: () => file.close() });
}

/** Looks at the first bytes, and hands the stream on with them still in it. */
async function gunzipIfNeeded(stream) {
  const reader = new ByteReader(stream);
  const [first, second] = await reader.peek(2);
  reader.releaseLock();
  return first === 0x1f && second === 0x8b ? toByteStream(stream.pipeThrough(new DecompressionStream('gzip'))) : stream;
}

const toString = (field) => decoder.decode(field).split('\0')[0];

/** Numbers are octal text. GNU tar writes larger ones in binary, and sets the top bit. */
function toNumber(field) {
  if (field[0] === 0x80) return field.subarray(1).reduce((value, byte) => value * 256 + byte, 0);
  return parseInt(toString(field), 8);
}

function parseHeader(header) {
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

/** Reads the records of a pax header: "LENGTH KEY=VALUE\n", where the length counts the whole record. */
async function readPax(stream) {
  const reader = new ByteReader(stream);
  const fields = {};
  for (let digits; (digits = await reader.readUntil(' ')) !== null;) {
    const record = decoder.decode(await reader.readExactly(Number(toString(digits)) - digits.length - 1));
    const [, key, value] = /^(.*?)=(.*)\n$/s.exec(record) ?? [];
    if (key === 'path') fields.path = value;
    if (key === 'size') fields.size = Number(value);
  }
  return fields;
}

/** After a short count, the next call rejects if an error was the cause. */
async function throwCutShort(reader, message) {
  await reader.ready();
  throw new Error(message);
}

async function skipExactly(reader, length) {
  if ((await reader.skip(length)) < length) await throwCutShort(reader, 'The archive ends in the middle of an entry.');
}

async function* entriesOf(reader) {
  const header = new Uint8Array(BLOCK);
  // What does not fit in a header comes in entries of its own, before the one that it describes.
  let extended = {};
  for (let count; (count = await reader.readInto(header, { min: BLOCK })) > 0;) {
    if (count < BLOCK) await throwCutShort(reader, 'It ends in the middle of a header, or is not a tar archive.');
    if (header.every((byte) => byte === 0)) return;
    let entry = parseHeader(header);
    if (entry.type === 'x') {
      Object.assign(extended, await readPax(reader.take(entry.size)));
    } else if (entry.type === 'L') {
      [extended.path] = (await toText(reader.take(entry.size), { maxBytes: 65536 })).split('\0');
    } else {
      // A global pax header and a long link target are no files.
      if (entry.type !== 'g' && entry.type !== 'K') {
        yield (entry = { ...entry, ...extended });
        extended = {};
      }
      await skipExactly(reader, entry.size);
    }
    await skipExactly(reader, -entry.size & (BLOCK - 1));
  }
}

const [path] = process.argv.slice(2);
try {
  if (path === undefined && process.stdin.isTTY) throw new Error('Name an archive, or pipe one in.');
  const input = path === undefined ? toByteStream(process.stdin) : await openFile(path);
  const reader = new ByteReader(await gunzipIfNeeded(input));
  for await (const { size, path } of entriesOf(reader)) console.log(`${String(size).padStart(12)} ${path}`);
  // To the end, so that gzip's checksum is checked and the file is closed.
  while ((await reader.skip(2 ** 20)) > 0);
} catch (error) {
  console.error(`Cannot list ${path ?? 'the input'}: ${error.message || error.cause?.message}`);
  process.exit(1);
}
