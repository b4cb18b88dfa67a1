// The middle of a chain. Each stage turns a stream into another with the same bytes.
import { PassThrough } from 'node:stream';
import { TransformStream } from 'byob-streams';
import { ByteReader, createByteStream, pacedTee, toByteStream } from 'byob-streams/bytes';
import { ByteReadable, fromNodeDuplex, fromNodeReadable, fromNodeWritable, readInto } from 'byob-streams/node';
import { toNodeDuplex, toNodeReadable, toNodeWritable } from 'byob-streams/node';

const ignore = () => {};

/** Offers a destroy as a fault. */
function breakable(world, stream, options) {
  world.breakers.push(
    () => stream.destroy(world.error),
    () => stream.destroy(),
  );
  return world.own(stream, options);
}

/** Offers an abort as a fault. */
function signalFor(world) {
  const controller = new AbortController();
  world.breakers.push(() => controller.abort(world.error));
  return controller.signal;
}

function transform(world) {
  const Class = world.pick([TransformStream, TransformStream, globalThis.TransformStream]);
  return new Class({ transform: (chunk, controller) => world.delay().then(() => controller.enqueue(chunk)) });
}

export function pipe(world, stream, writable) {
  world.lossless = false;
  const source = stream instanceof globalThis.ReadableStream ? toByteStream(stream) : stream;
  return world.track('pipeTo', source.pipeTo(writable, { signal: signalFor(world) }));
}

/** Pipes, and destroys either stream when the other is cut short. */
export function pipeNode(world, readable, writable) {
  world.lossless = false;
  world.bare = world.bare.filter((stream) => stream !== readable);
  readable.on('error', ignore).on('close', () => readable.readableEnded || writable.destroy(readable.errored));
  writable.on('error', ignore).on('close', () => writable.writableFinished || readable.destroy(writable.errored));
  return readable.pipe(writable);
}

/** The stages that use no pipe, and so must not lose a byte before an error. */
export const PULLING = [
  'toNodeReadable',
  'ByteReader.readInto',
  'fromNodeReadable',
  'toByteStream',
  'pacedTee',
  'ByteReadable over readInto',
];

/** These take a stream of either kind. */
const byteStages = {
  toByteStream: (world, source) => toByteStream(source),
  pacedTee(world, source) {
    const [first, second] = pacedTee(source, { highWaterMark: world.mark() });
    world.track(
      'cancel of a branch',
      world.delay().then(() => second.cancel()),
    );
    return first;
  },
  'ByteReader.readInto'(world, source) {
    const reader = new ByteReader(source);
    const signal = world.below(2) === 0 ? signalFor(world) : undefined;
    return createByteStream({
      readInto: (view) => world.track('readInto', reader.readInto(view, { signal })),
      close: (reason) => reader.cancel(reason).catch(ignore),
    });
  },
};

export const webStages = {
  ...byteStages,
  toNodeReadable(world, stream) {
    // For a signal, Node adds listeners that it leaves.
    const signal = world.below(2) === 0 ? signalFor(world) : undefined;
    return breakable(world, toNodeReadable(stream, { highWaterMark: world.mark(), signal }), { bare: !signal });
  },
  'fromNodeDuplex(PassThrough)'(world, stream) {
    const pair = fromNodeDuplex(breakable(world, new PassThrough({ highWaterMark: world.mark() || 1 })));
    pipe(world, stream, pair.writable);
    return pair.readable;
  },
  'fromNodeDuplex(toNodeDuplex)'(world, stream) {
    const pair = fromNodeDuplex(
      breakable(world, toNodeDuplex(transform(world), { highWaterMark: world.mark() }), { bare: true }),
    );
    pipe(world, stream, pair.writable);
    return pair.readable;
  },
  'fromNodeWritable(toNodeWritable)'(world, stream) {
    const { readable, writable } = transform(world);
    const middle = breakable(world, toNodeWritable(writable, { highWaterMark: world.mark() }), { bare: true });
    pipe(world, stream, fromNodeWritable(middle));
    return readable;
  },
};

export const nodeStages = {
  ...byteStages,
  fromNodeReadable: (world, readable) => fromNodeReadable(readable, { chunkSize: world.pick([300, 5000, 65_536]) }),
  'ByteReadable over readInto'(world, readable) {
    const outer = new ByteReadable({
      highWaterMark: world.mark(),
      readInto: (buffer, offset, length, callback) =>
        readInto(readable, buffer, offset, length, (error, _buffer, _offset, count) => callback(error, count)),
      destroy: (error, done) => (readable.destroy(), done(error)),
    });
    // Before the first call, nothing else would hear of an error.
    readable.once('error', ignore).once('close', () => readable.removeListener('error', ignore));
    return breakable(world, outer, { bare: true });
  },
  toNodeWritable(world, source) {
    const { readable, writable } = transform(world);
    pipeNode(
      world,
      source,
      breakable(world, toNodeWritable(writable, { highWaterMark: world.mark(), signal: signalFor(world) })),
    );
    return readable;
  },
  toNodeDuplex: (world, readable) =>
    pipeNode(world, readable, breakable(world, toNodeDuplex(transform(world), { highWaterMark: world.mark() }))),
};
