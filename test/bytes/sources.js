// The same bytes behind every kind of source that a ByteReader may meet.
import { ReadableStream } from 'byob-streams';
import { ByteReader, createByteStream, toByteStream } from 'byob-streams/bytes';
import { gate, probeBytes } from '../support/probes.js';

export const boom = new Error('boom');
export const utf8 = (text) => new TextEncoder().encode(text);
export const latin1 = (bytes) => Buffer.from(bytes).toString('latin1');

/** Cuts `data` into chunks whose sizes repeat `sizes`. */
export function cut(data, sizes) {
  const chunks = [];
  for (let start = 0; start < data.length; start += chunks.at(-1).length) {
    chunks.push(data.subarray(start, start + sizes[chunks.length % sizes.length]));
  }
  return chunks;
}

/** Returns a function that fills a view from the next of `chunks`, and at their end returns 0 or throws `failure`. */
function filler(chunks, failure) {
  let index = 0;
  let offset = 0;
  return (view) => {
    if (index === chunks.length && failure) throw failure;
    if (index === chunks.length) return 0;
    const part = chunks[index].subarray(offset, offset + view.length);
    view.set(part);
    offset += part.length;
    if (offset === chunks[index].length) [index, offset] = [index + 1, 0];
    return part.length;
  };
}

function enqueuing(chunks, failure, highWaterMark) {
  let index = 0;
  const pull = (controller) => {
    if (index < chunks.length) return controller.enqueue(chunks[index++].slice());
    if (failure) throw failure;
    controller.close();
    controller.byobRequest?.respond(0);
  };
  return new ReadableStream({ type: 'bytes', pull }, { highWaterMark });
}

function responding(respond) {
  return (chunks, failure) => {
    const fill = filler(chunks, failure);
    return new ReadableStream({
      type: 'bytes',
      autoAllocateChunkSize: 4099,
      async pull(controller) {
        const request = controller.byobRequest;
        await null;
        const count = fill(request.view);
        if (count === 0) controller.close();
        respond(request, count);
      },
    });
  };
}

function* generate(chunks, failure) {
  yield* chunks;
  if (failure) throw failure;
}

/** Each makes a byte stream of `chunks`, which ends with `failure` if there is one. */
export const SOURCES = {
  enqueue: (chunks, failure) => enqueuing(chunks, failure, 0),
  'enqueue ahead': (chunks, failure) => enqueuing(chunks, failure, 64),
  respond: responding((request, count) => request.respond(count)),
  'respond after a transfer': responding((request, count) => {
    const { buffer, byteOffset } = request.view;
    request.respondWithNewView(new Uint8Array(structuredClone(buffer, { transfer: [buffer] }), byteOffset, count));
  }),
  createByteStream: (chunks, failure) => createByteStream({ readInto: filler(chunks, failure) }),
  'createByteStream, async': (chunks, failure) => {
    const fill = filler(chunks, failure);
    return createByteStream({ readInto: (view) => Promise.resolve(view).then(fill) }, { chunkSize: 1021 });
  },
  toByteStream: (chunks, failure) => toByteStream(generate(chunks, failure)),
  take: (chunks, failure) => {
    const length = chunks.reduce((sum, chunk) => sum + chunk.length, failure ? 1 : 0);
    return new ByteReader(enqueuing(chunks, failure, 0)).take(length);
  },
};

export const readerOf = (text, options) => new ByteReader(toByteStream([utf8(text)]), options);

/** A reader on a standard source that the test drives. `send(text)` enqueues. */
export function standardReader(options) {
  const probe = probeBytes();
  probe.send = (text) => probe.controller.enqueue(utf8(text));
  probe.reader = new ByteReader(probe.stream, options);
  return probe;
}

/** A `createByteStream` whose fills stay in flight until the test calls `answer(text)` or `fail(reason)`. */
export function slowSource(source = {}, options) {
  const fills = [];
  const closes = [];
  const readInto = (view) => fills[fills.push({ view, ...gate() }) - 1].promise;
  return {
    fills,
    closes,
    stream: createByteStream({ readInto, close: (reason) => void closes.push(reason), ...source }, options),
    answer(text) {
      fills.at(-1).view.set(utf8(text));
      fills.at(-1).resolve(utf8(text).length);
    },
    fail: (reason) => fills.at(-1).reject(reason),
  };
}

/** The error that `action` throws or rejects with, as `Name: message`, followed by its code if it has one. */
export async function errorOf(action) {
  try {
    await (typeof action === 'function' ? action() : action);
  } catch (error) {
    return [String(error), error.code].filter(Boolean).join(' ');
  }
  return 'no error';
}
