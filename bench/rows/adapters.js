// Each adapter works with the streams it was made for, and with its default options.
import { once } from 'node:events';
import { Readable, Writable } from 'node:stream';
import { PatternCheck, patternBlocks } from '../harness/pattern.js';
import { timePerChunk } from '../harness/timing.js';
import { loadStreams } from '../implementations.js';
import { KiB, readAll } from './workloads.js';

const loaders = {
  ours: async () => ({ ...(await loadStreams('ours')), ...(await import('byob-streams/node')) }),
  native: async () => ({
    ...(await loadStreams('native')),
    fromNodeReadable: (readable) => Readable.toWeb(readable),
    toNodeReadable: (stream) => Readable.fromWeb(stream),
    fromNodeWritable: (writable) => Writable.toWeb(writable),
    toNodeWritable: (stream) => Writable.fromWeb(stream),
  }),
  'web-to-node': async () => {
    const { ReadableWebToNodeStream } = await import('readable-web-to-node-stream');
    return { ...(await loadStreams('native')), toNodeReadable: (stream) => new ReadableWebToNodeStream(stream) };
  },
};

function fromReadable({ fromNodeReadable }, blocks, count, check) {
  let index = 0;
  const readable = new Readable({
    read() {
      this.push(index < count ? blocks[index++ % blocks.length] : null);
    },
  });
  return readAll(fromNodeReadable(readable), check, count * blocks[0].length);
}

function toReadable({ ReadableStream, toNodeReadable }, blocks, count, check) {
  let index = 0;
  const stream = new ReadableStream({
    pull(controller) {
      if (index < count) controller.enqueue(blocks[index++ % blocks.length]);
      else controller.close();
    },
  });
  return once(
    toNodeReadable(stream).on('data', (chunk) => check.take(chunk)),
    'end',
  );
}

async function fromWritable({ fromNodeWritable }, blocks, count, check) {
  const writable = new Writable({
    write(chunk, encoding, callback) {
      check.take(chunk);
      callback();
    },
  });
  const writer = fromNodeWritable(writable).getWriter();
  for (let index = 0; index < count; index++) await writer.write(blocks[index % blocks.length]);
  await writer.close();
}

async function toWritable({ WritableStream, toNodeWritable }, blocks, count, check) {
  const writable = toNodeWritable(new WritableStream({ write: (chunk) => check.take(chunk) }));
  for (let index = 0; index < count; index++) {
    if (!writable.write(blocks[index % blocks.length])) await once(writable, 'drain');
  }
  await once(writable.end(), 'finish');
}

function rows(name, description, run, peers = ['native']) {
  return [1, 64].map((kibibytes) => ({
    name: `${name}-${kibibytes}k`,
    description: `${description}, in chunks of ${kibibytes} KiB`,
    implementations: ['ours', ...peers],
    target: 1,
    async measure(implementation, timing) {
      const adapter = await loaders[implementation]();
      const blocks = patternBlocks(kibibytes * KiB);
      const cost = await timePerChunk(async (count, thorough) => {
        const check = new PatternCheck(thorough);
        await run(adapter, blocks, count, check);
        check.end(count * kibibytes * KiB);
      }, timing);
      return { cost };
    },
  }));
}

export const adapters = {
  name: 'adapters',
  title: 'Node adapters against toWeb and fromWeb, ns per chunk',
  target: 1.5,
  rows: [
    ...rows('from-readable', 'a Readable read by a default reader', fromReadable),
    ...rows('to-readable', "a ReadableStream read by 'data' events", toReadable, ['native', 'web-to-node']),
    ...rows('from-writable', 'a Writable fed by await writer.write()', fromWritable),
    ...rows('to-writable', "a WritableStream fed by write() and 'drain'", toWritable),
  ],
};
