import { Writable, type WritableOptions } from 'node:stream';
import { type NativeWritable, toDictionary } from '../../../src/internal.js';
import { checkWritableStream } from '../shared/arguments.js';
import { destroyOnAbort } from './destroy-on-abort.js';
import { finishDestroy } from './finish-destroy.js';
import { StreamWriter } from './stream-writer.js';

/**
 * Converts a web stream, of this package or a native one, to a Node Writable, and locks it for good. A write calls back
 * when the sink has written it. Ending the Writable closes the stream, and destroying it aborts the stream.
 *
 * @param options Are passed to Node's constructor.
 * @throws A TypeError if `stream` is not a writable web stream, or is locked.
 * @example
 * ```ts
 * import { pipeline } from 'node:stream/promises';
 *
 * const sink = new WritableStream<Uint8Array>({ write: (chunk) => console.log(chunk.length) });
 * await pipeline(process.stdin, toNodeWritable(sink));
 * ```
 */
export function toNodeWritable(
  stream: NativeWritable,
  options?: Omit<WritableOptions, 'write' | 'writev' | 'final' | 'destroy'>,
): Writable {
  const open = checkWritableStream(stream, 'convert to a Node Writable');
  const writable = new Writable({
    ...toDictionary(options, 'The options'),
    write: (chunk, encoding, done) => writer.write(chunk, encoding, done),
    writev: (writes, done) => writer.writev(writes, done),
    final: (done) => writer.final(done),
    destroy: (error, done) => finishDestroy(() => writer.abort(error), error, done),
  });
  const writer: StreamWriter = new StreamWriter(writable, open(), (error, done) =>
    done === undefined ? writable.destroy(error) : done(error),
  );
  destroyOnAbort(writable, options?.signal);
  return writable;
}
