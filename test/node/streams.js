// Node streams that record what happens to them, and ways to consume either kind of stream.
import { Readable, Writable } from 'node:stream';
import * as ours from 'byob-streams';
import { idle } from '../support/probes.js';

export const boom = new Error('boom');
export const PREMATURE = { code: 'ERR_STREAM_PREMATURE_CLOSE' };

/** For `describe.each`: the classes of this package and those of the runtime. */
export const implementations = [
  ['our', ours],
  ['native', globalThis],
];

export const bytes = (text) => new TextEncoder().encode(text);
export const text = (view) => Buffer.from(view).toString();

/** Bytes that differ from place to place, with a prime period. */
export const pattern = (length) => Buffer.from(Uint8Array.from({ length }, (_, index) => index % 251).buffer);

/** Lets ticks, microtasks and two turns of the event loop pass. */
export const settle = () => idle().then(idle);

/** Unlike `once`, it does not listen for errors. */
export const closed = (stream) => new Promise((resolve) => stream.once('close', resolve));

/** The events of a stream, in order: 'end', 'finish', 'close', the error itself and, if asked for, each chunk as text. */
export function record(stream, { data = false } = {}) {
  const events = [];
  for (const name of ['end', 'finish', 'close']) stream.on(name, () => events.push(name));
  stream.on('error', (error) => events.push(error));
  if (data) stream.on('data', (chunk) => events.push(text(chunk)));
  return events;
}

/** The number of listeners of each event that has any. */
export function listeners(stream) {
  const counts = stream.eventNames().map((name) => [name, stream.listenerCount(name)]);
  return Object.fromEntries(counts.filter(([name, count]) => typeof name === 'string' && count > 0));
}

/** A Readable that the test pushes to. `destroys` has the argument of each `_destroy`. */
export function manualReadable(options, Class = Readable) {
  const destroys = [];
  const destroy = (error, done) => {
    destroys.push(error);
    done(error);
  };
  return Object.assign(new Class({ read() {}, destroy, ...options }), { destroys });
}

/** A Writable whose `calls` get each chunk as text, 'final' and ['destroy', error]. With `slow`, `pending` has the callbacks. */
export function probeWritable({ slow = false, ...options } = {}, Class = Writable) {
  const calls = [];
  const pending = [];
  const writable = new Class({
    write(chunk, encoding, done) {
      calls.push(options.objectMode ? chunk : text(chunk));
      if (slow) pending.push(done);
      else done();
    },
    final(done) {
      calls.push('final');
      done();
    },
    destroy(error, done) {
      calls.push(['destroy', error]);
      done(error);
    },
    ...options,
  });
  return Object.assign(writable, { calls, pending });
}

/** A web stream that gives one of `chunks` per read, and then closes or fails with `error`. */
export function webSource(chunks, { error, type, Class = ours.ReadableStream } = {}) {
  const left = [...chunks];
  const pull = (controller) => {
    if (left.length > 0) controller.enqueue(bytes(left.shift()));
    else if (error) controller.error(error);
    else controller.close();
  };
  return new Class({ type, pull }, { highWaterMark: 0 });
}

/** Resolves to `{ text }` for what an async iterable yields, with `error` if it then fails. */
export async function drain(iterable) {
  const chunks = [];
  const result = {};
  try {
    for await (const chunk of iterable) chunks.push(Buffer.from(chunk));
  } catch (error) {
    result.error = error;
  }
  return { text: Buffer.concat(chunks).toString(), ...result };
}

/** Yields what BYOB reads of `size` bytes bring. */
export async function* byob(stream, size) {
  const reader = stream.getReader({ mode: 'byob' });
  for (let result; !(result = await reader.read(new Uint8Array(size))).done;) yield result.value;
}

/** Yields what calls of `readInto(buffer)` bring. */
export async function* fills(readInto, size) {
  const buffer = Buffer.alloc(size);
  for (let count; (count = await readInto(buffer)) > 0;) yield Buffer.from(buffer.subarray(0, count));
}
