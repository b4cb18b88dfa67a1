import type { Buffer } from 'node:buffer';
import type { FileHandle } from 'node:fs/promises';
import type { WritableStream } from '../../../src/index.js';
import {
  cannot,
  createSinkController,
  mustBe,
  toDictionary,
  toLength,
  writableStreamOf,
} from '../../../src/internal.js';
import { sizeInBytes } from '../shared/chunks.js';
import { checkFile, isPath, toFlags, toMode } from './arguments.js';
import { atomicDestination, pathToString } from './atomic-file.js';
import { FileSink } from './file-sink.js';
import { handleDestination, pathDestination } from './output-file.js';
import type { Destination } from './roles.js';

/** The options of `toFile`. */
export interface ToFileOptions {
  /** How to open a path, as for `fs.open`. By default `'w'`, which creates the file or empties it. */
  flags?: string | number;
  /** The permissions of a file that is created, before the umask applies. `0o666` by default. */
  mode?: number | string;
  /** The offset at which to write the first byte. Without it, the file is written at its current position. */
  start?: number;
  /** Whether closing waits until the bytes are on the disk. True by default with `atomic`, and false otherwise. */
  flush?: boolean;
  /**
   * Writes to a temporary file, which replaces the one at the path when the stream closes. A failure or an abort leaves
   * the old file as it was. Saves of one path take effect in the order of their `close()` calls. `flags`
   * must be `'w'` or `'wx'`.
   */
  atomic?: boolean;
  /** How many bytes may be queued before the stream applies backpressure. 1 MiB by default. */
  highWaterMark?: number;
}

/** Throws if an option is wrong, and otherwise starts to open the file. */
function destinationOf(file: string | Buffer | URL | FileHandle, options: ToFileOptions): Destination {
  const { flags = 'w', mode = 0o666, atomic = false, flush = atomic } = options;
  const checked = { flags: toFlags(flags), mode: toMode(mode), flush };
  for (const [name, value] of Object.entries({ atomic, flush })) {
    if (typeof value !== 'boolean') throw mustBe(`The option \`${name}\``, 'a boolean', value);
  }
  if (!atomic) return isPath(file) ? pathDestination(file, checked) : handleDestination(file, flush);
  if (!isPath(file)) throw cannot('write to a FileHandle atomically', 'it has no path that a new file could take');
  if (flags !== 'w' && flags !== 'wx') throw mustBe('With `atomic`, the option `flags`', "'w' or 'wx'", flags);
  return atomicDestination(pathToString(file), checked);
}

/**
 * Makes a stream that writes bytes, and strings as UTF-8, to a file. Chunks are not copied: leave a chunk's memory alone
 * until its write has settled. A chunk that is detached or resized before then fails the stream.
 *
 * A path is opened in the background, and closed when the stream closes, fails or is aborted. A file that cannot be
 * opened or written fails the stream with Node's error.
 *
 * @param file A path, a file URL, or a FileHandle, which is left open.
 * @returns A writable stream, whose queue is counted in bytes.
 * @throws If an argument has the wrong type or is out of range, or if `atomic` contradicts another.
 * @example
 * ```js
 * import { toFile } from 'byob-streams/node';
 *
 * const writer = toFile('settings.json', { atomic: true }).getWriter();
 * await writer.write(JSON.stringify({ theme: 'dark' }));
 * await writer.close();
 * ```
 */
export function toFile(
  file: string | Buffer | URL | FileHandle,
  options?: ToFileOptions,
): WritableStream<Uint8Array | string> {
  checkFile(file);
  const given = toDictionary(options, 'The options');
  const { start, highWaterMark = 2 ** 20 } = given;
  if (start !== undefined) toLength(start, 'The option `start`');
  toLength(highWaterMark, 'The option `highWaterMark`');
  // A pipe would never write to a stream with a high-water mark of 0.
  const stream = createSinkController<Uint8Array | string>(Math.max(1, highWaterMark), sizeInBytes);
  new FileSink(stream, destinationOf(file, given), start);
  return writableStreamOf(stream);
}
