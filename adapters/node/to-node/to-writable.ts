import { Writable, type WritableOptions } from 'node:stream';
import { type NativeWritable, toDictionary } from '../../../src/internal.js';
import { checkWritableStream } from '../shared/arguments.js';
import { StreamWriter } from './stream-writer.js';
import { finishDestroy } from './teardown.js';

/** Makes a Node Writable of a web stream, which it locks. Ending it closes the stream, and destroying it aborts it. */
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
  return writable;
}
