// Reads the entries of a tar archive, which may be gzipped, in the ustar, pax and GNU formats. It runs on every runtime,
// and serves both list-tar.js and the page list-tar.html. A browser's DecompressionStream takes only one gzip member, so
// there a file of several, as bgzip writes, is listed up to the second.
import { ByteReader } from 'byob-streams/bytes';

/** @import { ByteCursor, BytesInput } from 'byob-streams/bytes' */

/**
 * Is told how many bytes of the file are done. If it returns a promise, the reading waits for that.
 * @typedef {(position: number) => unknown} OnProgress
 */

const BLOCK = 512;
const utf8 = new TextDecoder();

/** @param {Uint8Array} field */
const toString = (field) => utf8.decode(field).split('\0')[0];

/**
 * Numbers are octal text. GNU tar writes larger ones in binary, and sets the top bit.
 * @param {Uint8Array} field
 */
function toNumber(field) {
  if (field[0] === 0x80) return field.subarray(1).reduce((value, byte) => value * 256 + byte, 0);
  // A field may be empty, as the size of a volume label is.
  return parseInt(toString(field), 8) || 0;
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
  const path = (prefix && `${prefix}/`) + toString(field(0, 100));
  const type = toString(field(156, 1));
  const size = toNumber(field(124, 12));
  if (type !== 'S') return { path, type, size };
  // A sparse file of GNU tar is stored without its holes. The map of those may go on in further blocks.
  for (let hasMore = header[482]; hasMore;) hasMore = input.readView(BLOCK)[504];
  return { path, type, size, sizeWithHoles: toNumber(field(483, 12)) };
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
    if (key === 'path') fields.path ??= value;
    if (key === 'size') fields.size = Number(value);
    if (key === 'GNU.sparse.name') fields.path = value;
    if (key === 'GNU.sparse.realsize') fields.sizeWithHoles = Number(value);
  }
  return fields;
}

/**
 * What does not fit in a header comes in entries of these types, before the entry that they describe. A global pax
 * header (g) and a long link target (K) say nothing that is listed.
 * @type {Record<string, (frame: ByteCursor) => { path?: string, size?: number, sizeWithHoles?: number }>}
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

/**
 * Where the source can seek, `skip` goes from header to header without reading, however large the entries are.
 * @param {ByteReader} reader
 * @param {OnProgress} [onProgress]
 */
async function* readEntries(reader, onProgress) {
  for (let entry; (entry = await reader.decode(decodeEntry)) !== null;) {
    if (entry === undefined) throw new Error(reader.position === 0 ? 'It is empty.' : 'It ends before its end marker.');
    yield { path: entry.path, size: entry.sizeWithHoles ?? entry.size, type: entry.type };
    const length = entry.size + paddingAfter(entry.size);
    if ((await reader.skip(length)) < length) {
      // After a short count, the next call rejects if an error was the cause.
      await reader.ready();
      throw new Error('It ends in the middle of an entry.');
    }
    await onProgress?.(reader.position);
  }
  // Going on to the end verifies gzip's checksum.
  while ((await reader.skip(Number.MAX_SAFE_INTEGER)) > 0);
}

/**
 * @param {ByteReader} reader
 * @param {OnProgress} [onProgress]
 */
function gunzip(reader, onProgress) {
  let position = 0;
  const watch = new TransformStream({
    async transform(chunk, controller) {
      controller.enqueue(chunk);
      await onProgress?.((position += chunk.length));
    },
    // A decompressor fails at an early end, and drops its unread output. It takes one more chunk only once that is read.
    flush: (controller) => controller.enqueue(new Uint8Array()),
  });
  return reader.takeRest().pipeThrough(watch).pipeThrough(new DecompressionStream('gzip'));
}

/**
 * @param {any} error
 * @param {boolean} isGzipped
 */
function explain(error, isGzipped) {
  if (error.code === 'ERR_UNEXPECTED_END') return 'It ends in the middle of a header, or is not a tar archive.';
  const message = error.message || error.cause?.message;
  const isOfDecompressor = isGzipped && (error instanceof TypeError || error.code?.startsWith?.('Z_'));
  return isOfDecompressor ? `Its gzip data is cut or damaged (${message.replace(/\.$/, '')}).` : message;
}

/**
 * Yields `{ path, size, type }` for each entry. If the archive is damaged, the error comes after the entries before it.
 * @param {BytesInput | Blob} source
 * @param {{ signal?: AbortSignal, onProgress?: OnProgress }} [options]
 */
export async function* tarEntries(source, { signal, onProgress } = {}) {
  let reader = new ByteReader(source);
  let isGzipped = false;
  // A cancel stops a skip at once, and unlike a signal for each call, it leaves the skip free to seek.
  const stop = () => reader.cancel().catch(() => {});
  signal?.addEventListener('abort', stop);
  try {
    const [first, second] = await reader.peek(2, { signal });
    isGzipped = first === 0x1f && second === 0x8b;
    if (isGzipped) reader = new ByteReader(gunzip(reader, onProgress));
    yield* readEntries(reader, isGzipped ? undefined : onProgress);
  } catch (error) {
    if (!signal?.aborted) throw new Error(explain(error, isGzipped), { cause: error });
  } finally {
    signal?.removeEventListener('abort', stop);
    await stop();
  }
  signal?.throwIfAborted();
}
