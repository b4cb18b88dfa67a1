// The parts of a chain that are streams of other libraries. Each is behind an adapter, as only those know how to use it.
import { Writable } from 'node:stream';
import { createByteStream, toByteStream } from 'byob-streams/bytes';
import { fromNodeDuplex, fromNodeReadable, fromNodeWritable, readInto } from 'byob-streams/node';
import { Minipass } from 'minipass';
import version4 from 'readable-stream';
import version2 from 'readable-stream-2';
import version3 from 'readable-stream-3';
import streamx from 'streamx';
import { pipe } from './stages.js';

/** Makes a function that answers a request for a chunk by `give`, or destroys `stream`. */
function answerer(world, origin, stream, give) {
  return () =>
    world.soon(() => {
      let chunk;
      try {
        chunk = origin.next(world.size());
      } catch (error) {
        return stream.destroy(origin.cut ? undefined : error);
      }
      give(chunk.length > 0 ? chunk : null);
    });
}

function readableStreamSource({ Readable }) {
  return (world, origin) => {
    const destroy = (error, done) => (origin.released(error), world.soon(() => done(error)));
    const readable = new Readable({ highWaterMark: world.mark() || 1, read: () => answer(), destroy });
    const answer = answerer(world, origin, readable, (chunk) => readable.push(chunk));
    return readable;
  };
}

const readables = {
  'readable-stream 2': readableStreamSource(version2),
  'readable-stream 3': readableStreamSource(version3),
  'readable-stream 4': readableStreamSource(version4),
  streamx(world, origin) {
    let finishRead;
    const readable = new streamx.Readable({
      highWaterMark: world.mark(),
      read: (done) => ((finishRead = done), answer()),
      // streamx is destroyed only when its read has called back.
      predestroy: () => world.soon(finish),
      destroy: (done) => (origin.released(), world.soon(() => done(null))),
    });
    const finish = (done = finishRead) => ((finishRead = undefined), done?.(null));
    const answer = answerer(world, origin, readable, (chunk) => (readable.push(chunk), finish()));
    return readable;
  },
  minipass(world, origin) {
    // minipass calls `close` when it is destroyed.
    const through = Object.assign(new Minipass({ async: world.below(2) === 0 }), { close: origin.released });
    const answer = answerer(world, origin, through, (chunk) => {
      if (through.destroyed) return;
      if (chunk === null) through.end();
      else if (through.write(chunk) || through.bufferLength === 0) answer();
      else through.once('drain', answer);
    });
    // It may fail before the conversion, and then repeats its error to later listeners.
    through.on('error', () => {});
    answer();
    return through;
  },
};

const passThroughs = {
  'readable-stream 2': (world) => new version2.PassThrough({ highWaterMark: world.mark() || 1 }),
  'readable-stream 3': (world) => new version3.PassThrough({ highWaterMark: world.mark() || 1 }),
  'readable-stream 4': (world) => new version4.PassThrough({ highWaterMark: world.mark() || 1 }),
  streamx: (world) => new streamx.PassThrough({ highWaterMark: world.mark() || 1 }),
  minipass: (world) => new Minipass({ async: world.below(2) === 0 }),
};

const writables = {
  streamx: (world, write) => new streamx.Writable({ highWaterMark: world.mark() || 1, write }),
  'readable-stream 2': (world, write) =>
    new version2.Writable({ highWaterMark: world.mark(), write: (chunk, _, done) => write(chunk, done) }),
  'a Writable that drops the callback'(world, write) {
    const writable = new Writable({ highWaterMark: world.mark(), write: (chunk, _, done) => write(chunk, done) });
    writable.write = (chunk) => Writable.prototype.write.call(writable, chunk);
    return world.own(writable, { bare: true });
  },
};

/** Unlike Node's streams, some emit the error of a `destroy` that comes after their end, when nobody listens any more. */
function destroyerOf(stream, lastEvent) {
  let ended = false;
  const onEnd = () => (ended = true);
  stream.once(lastEvent, onEnd).once('close', () => stream.removeListener(lastEvent, onEnd));
  return (error) => void (ended || stream.destroyed || stream.destroy(error));
}

/** Some of these streams drop their buffer when they are destroyed. */
function pickReadable(world, origin) {
  world.lossless = false;
  return world.pickPart(readables)(world, origin);
}

export const lookAlikeSources = {
  'fromNodeReadable of a look-alike': (world, origin) => fromNodeReadable(pickReadable(world, origin)),
  'toByteStream of a look-alike': (world, origin) => toByteStream(pickReadable(world, origin)),
  'readInto on a look-alike'(world, origin) {
    const readable = pickReadable(world, origin);
    // Some look-alikes forget an error that comes before the first call.
    let failure;
    readable.on('error', (error) => (failure ??= error));
    return createByteStream({
      readInto: (view) => (failure ? Promise.reject(failure) : world.track('readInto', readInto(readable, view))),
      close: () => void (readable.destroyed || readable.destroy()),
    });
  },
};

export const lookAlikeStages = {
  'fromNodeDuplex of a look-alike'(world, stream) {
    const through = world.pickPart(passThroughs)(world);
    const destroy = destroyerOf(through, 'end');
    world.breakers.push(() => destroy(world.error), destroy);
    const pair = fromNodeDuplex(through);
    pipe(world, stream, pair.writable);
    return pair.readable;
  },
};

export const lookAlikeConsumers = {
  'fromNodeWritable of a look-alike'(world, stream, end) {
    const writable = world.pickPart(writables)(world, (chunk, done) => (end.take(chunk), world.soon(done)));
    const destroy = destroyerOf(writable, 'finish');
    end.stop = () => destroy(world.pick([world.error, undefined]));
    return pipe(world, stream, fromNodeWritable(writable));
  },
};
