// The starts of a chain. `origin.next(size)` gives bytes, none at the end, or throws. `origin.released` hears of a cancel.
import { Readable } from 'node:stream';
import { ReadableStream } from 'byob-streams';
import { createByteStream } from 'byob-streams/bytes';
import { ByteReadable } from 'byob-streams/node';

function webSource(Class, type) {
  return (world, origin) => {
    let canceled = false;
    const act = (controller) => {
      if (canceled) return;
      const request = world.below(2) === 0 ? controller.byobRequest : null;
      const chunk = origin.next(Math.min(world.size(), request?.view.length ?? Infinity));
      if (chunk.length === 0) {
        controller.close();
        controller.byobRequest?.respond(0);
      } else if (request) {
        request.view.set(chunk);
        request.respond(chunk.length);
      } else {
        controller.enqueue(new Uint8Array(chunk));
      }
    };
    // The standard drops what is queued when a stream errors.
    const highWaterMark = world.pick([0, 0, 3]);
    if (highWaterMark > 0 || type === 'bytes') world.lossless = false;
    const pull = (controller) => (world.below(2) === 0 ? act(controller) : world.delay().then(() => act(controller)));
    const cancel = (reason) => ((canceled = true), origin.released(reason), world.delay());
    return new Class({ type, pull, cancel }, { highWaterMark });
  };
}

function fill(world, origin, view) {
  const chunk = origin.next(Math.min(world.size(), view.length));
  view.set(chunk);
  return chunk.length;
}

function nodeOptions(world, origin) {
  return {
    highWaterMark: world.mark(),
    construct: world.below(4) === 0 ? (done) => world.soon(done) : undefined,
    destroy: (error, done) => (origin.released(error), world.soon(() => done(error))),
  };
}

const readIntoOf = (world, origin) => (buffer, offset, length, callback) =>
  world.soon(() => {
    let count;
    try {
      count = fill(world, origin, buffer.subarray(offset, offset + length));
    } catch (error) {
      return callback(error);
    }
    callback(null, count);
  });

function pushing(world, origin) {
  const push = () => {
    let chunk;
    try {
      chunk = origin.next(world.size());
    } catch (error) {
      return readable.destroy(origin.cut ? undefined : error);
    }
    readable.push(chunk.length > 0 ? chunk : null);
  };
  const readable = new Readable({ ...nodeOptions(world, origin), read: () => world.soon(push) });
  return world.own(readable, { bare: true });
}

export const sources = {
  'value stream': webSource(ReadableStream),
  'byte stream': webSource(ReadableStream, 'bytes'),
  'native stream': webSource(globalThis.ReadableStream),
  createByteStream: (world, origin) =>
    createByteStream({
      readInto: (view) =>
        world.below(2) === 0 ? fill(world, origin, view) : world.delay().then(() => fill(world, origin, view)),
      close: origin.released,
    }),
  Readable: pushing,
  'Readable with _readInto': (world, origin) =>
    Object.assign(pushing(world, origin), { _readInto: readIntoOf(world, origin) }),
  ByteReadable: (world, origin) =>
    world.own(new ByteReadable({ ...nodeOptions(world, origin), readInto: readIntoOf(world, origin) }), { bare: true }),
};
