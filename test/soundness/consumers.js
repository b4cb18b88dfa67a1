// The ends of a chain. Each passes the bytes to `take`, and resolves at a clean end. It offers `stop` a way to give up.
import { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { WritableStream } from 'byob-streams';
import { ByteReader, toByteStream } from 'byob-streams/bytes';
import { ByteReadable, fromNodeWritable, readInto, toNodeWritable } from 'byob-streams/node';
import { pipe, pipeNode } from './stages.js';

/** Marks a buffer whose read has settled. The chain must leave it as it is. */
function retire(end, view) {
  end.retired.push(view.fill(255));
}

function stopByDestroy(world, end, readable) {
  end.stop = () => readable.destroy(world.pick([world.error, undefined]));
}

/** Node's own consumers drop what a Readable holds when it is destroyed, which only ours put off. */
function noteLoss(world, readable) {
  if (!(readable instanceof ByteReadable)) world.lossless = false;
  world.bare = world.bare.filter((stream) => stream !== readable);
}

export const webConsumers = {
  async 'default reader'(world, stream, end) {
    const reader = stream.getReader();
    end.stop = () => world.track('cancel', reader.cancel(world.error));
    for (let result; !(result = await reader.read()).done; await world.lag()) end.take(result.value);
  },
  async 'BYOB reader'(world, stream, end) {
    const reader = toByteStream(stream).getReader({ mode: 'byob' });
    end.stop = () => world.track('cancel', reader.cancel(world.error));
    const read = () => world.track('read', reader.read(new Uint8Array(world.size())));
    for (let next = read(); ; await world.lag()) {
      const current = next;
      next = read();
      const { done, value } = await current;
      if (done) return;
      end.take(value);
    }
  },
  async ByteReader(world, stream, end) {
    const reader = new ByteReader(toByteStream(stream));
    end.stop = () => world.track('cancel', reader.cancel(world.error));
    for (; ; await world.lag()) {
      const view = Buffer.alloc(world.size());
      if (world.below(4) === 0) await reader.ready();
      const count = await reader.readInto(view, { min: 1 + world.below(view.length) });
      if (count === 0) return;
      end.take(view.subarray(0, count));
      retire(end, view);
    }
  },
  fromNodeWritable(world, stream, end) {
    const writev = (writes, done) => {
      for (const { chunk } of writes) end.take(chunk);
      world.soon(done);
    };
    const write = (chunk, _, done) => writev([{ chunk }], done);
    const writable = new Writable({ highWaterMark: world.mark(), write, writev: world.pick([writev, undefined]) });
    stopByDestroy(world, end, world.own(writable, { bare: true }));
    return pipe(world, stream, fromNodeWritable(writable));
  },
};

export const nodeConsumers = {
  "'data'"(world, readable, end) {
    noteLoss(world, readable);
    stopByDestroy(world, end, readable);
    readable.on('data', (chunk) => {
      end.take(chunk);
      if (world.below(2) === 0) return;
      readable.pause();
      world.soon(() => readable.resume());
    });
    return finished(readable, { writable: false });
  },
  'read(n)'(world, readable, end) {
    noteLoss(world, readable);
    stopByDestroy(world, end, readable);
    readable.on('readable', () => {
      for (let chunk; (chunk = readable.read(world.size())) !== null;) end.take(chunk);
    });
    return finished(readable, { writable: false });
  },
  async 'for await'(world, readable, end) {
    noteLoss(world, readable);
    stopByDestroy(world, end, readable);
    for await (const chunk of readable) {
      end.take(chunk);
      await world.lag();
    }
  },
  async readInto(world, readable, end) {
    stopByDestroy(world, end, readable);
    for (; ; await world.lag()) {
      const views = Array.from({ length: 1 + world.below(3) }, () => Buffer.alloc(world.size()));
      const calls = views.map((view) => world.track('readInto', readInto(readable, view)));
      for (const [index, view] of views.entries()) {
        const count = await calls[index];
        if (count === 0) return;
        end.take(view.subarray(0, count));
        retire(end, view);
      }
    }
  },
  toNodeWritable(world, readable, end) {
    const stream = new WritableStream({
      start: (controller) => void (end.stop = () => controller.error(world.error)),
      write: (chunk) => (end.take(chunk), world.delay()),
    });
    return finished(pipeNode(world, readable, world.own(toNodeWritable(stream, { highWaterMark: world.mark() }))));
  },
};
