import { settledMemory } from '../harness/runtime.js';
import { implementations, loadStreams } from '../implementations.js';

const COUNT = 20_000;

// One source and one sink serve all streams, so that the figure is the stream's alone.
const source = { pull() {} };
const byteSource = { type: 'bytes', pull() {} };
const sink = { write() {} };

function waitingReader({ ReadableStream }) {
  const reader = new ReadableStream(source).getReader();
  reader.read();
  return reader;
}

function row(name, description, create) {
  return {
    name,
    description,
    implementations,
    target: 1,
    async measure(implementation) {
      const streams = await loadStreams(implementation);
      // The first half pays for compiled code and other one-off costs; the second half is measured.
      const kept = new Array(2 * COUNT).fill(null);
      const heapAfterCreating = async (start) => {
        for (let index = start; index < start + COUNT; index++) kept[index] = create(streams);
        return (await settledMemory()).heapUsed;
      };
      const before = await heapAfterCreating(0);
      const after = await heapAfterCreating(COUNT);
      if (new Set(kept).size !== kept.length) throw new Error('The streams are not all distinct');
      return { cost: (after - before) / COUNT };
    },
  };
}

export const memory = {
  name: 'memory',
  title: 'Idle streams, bytes of JavaScript heap each',
  rounds: 1,
  rows: [
    row('idle-readable', 'a ReadableStream', ({ ReadableStream }) => new ReadableStream(source)),
    row('idle-byte-stream', 'a byte stream', ({ ReadableStream }) => new ReadableStream(byteSource)),
    row('idle-waiting-read', 'a ReadableStream with a reader whose read waits', waitingReader),
    row('idle-writable', 'a WritableStream', ({ WritableStream }) => new WritableStream(sink)),
    row('idle-transform', 'a TransformStream', ({ TransformStream }) => new TransformStream()),
  ],
};
