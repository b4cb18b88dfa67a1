import { deepStrictEqual, strictEqual } from 'node:assert';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';
import { closeEnd, connectTo, loadApi } from '../ends.js';
import { withPeer } from '../peer.js';
import { cpuTarget, figures, timeEach } from './cpu.js';
import { formats } from './messages.js';
import { runOtherDecoders } from './other-decoders.js';

// Every cell of the suite imports this file, so a peer is loaded only by the cells that use it.
const load = createRequire(import.meta.url);

export const frameView = (input) => input.readView(input.readUint32());
const frameBytes = (input) => input.readBytes(input.readUint32());

const byDecodeEach =
  (decoder) =>
  ({ readable }, onMessage, { ByteReader }) =>
    new ByteReader(readable).decodeEach(decoder, onMessage);

/** Each passes every frame of a connection to `onMessage`, and resolves at the end. */
export const frameReaders = {
  'ours-view': byDecodeEach(frameView),
  'ours-bytes': byDecodeEach(frameBytes),

  async 'ours-messages'({ readable }, onMessage, { ByteReader }) {
    for await (const body of new ByteReader(readable).messages(frameView)) onMessage(body);
  },

  data(socket, onMessage) {
    let leftover;
    socket.on('data', (chunk) => {
      const bytes = leftover ? Buffer.concat([leftover, chunk]) : chunk;
      let start = 0;
      while (bytes.length - start >= 4) {
        const end = start + 4 + bytes.readUInt32BE(start);
        if (end > bytes.length) break;
        onMessage(bytes.subarray(start + 4, end));
        start = end;
      }
      leftover = start < bytes.length ? bytes.subarray(start) : undefined;
    });
    return once(socket, 'end');
  },

  'frame-stream': (socket, onMessage) => once(socket.pipe(load('frame-stream').decode()).on('data', onMessage), 'end'),

  async 'frame-stream-for-await'(socket, onMessage) {
    // Without object mode, a read would join the frames that wait.
    for await (const body of socket.pipe(load('frame-stream').decode({ readableObjectMode: true }))) onMessage(body);
  },
};

const lineReaders = {
  ours: byDecodeEach((input) => input.readLine()),
  split2: (socket, onMessage) => once(socket.pipe(load('split2')()).on('data', onMessage), 'end'),
  readline: (socket, onMessage) =>
    once(createInterface({ input: socket, crlfDelay: Infinity }).on('line', onMessage), 'close'),
};

/** A timed run looks at the length and the last element of each message, so that no reader can skip the work. */
const fingerprints = {
  frames: (body) => body.length + body[body.length - 1],
  lines: (line) => line.length + line.charCodeAt(line.length - 1),
};

function measureReading(readers, format, size, prepare) {
  return async (implementation, timing) => {
    const api = await loadApi(implementation);
    const cycle = formats[format].cycle(size);
    const fingerprint = fingerprints[format];
    const cycleSum = cycle.reduce((sum, message) => sum + fingerprint(message), 0);
    const timedCycles = size < 1000 ? 32 : 256;
    const seen = { count: 0, sum: 0, thorough: false };
    function onMessage(message) {
      if (seen.thorough) deepStrictEqual(Buffer.from(message), Buffer.from(cycle[seen.count % cycle.length]));
      seen.count++;
      seen.sum += fingerprint(message);
    }

    if (api.ByteReader) await prepare?.(api);
    return withPeer((peer) => {
      async function run(thorough) {
        const cycles = thorough ? 2 : timedCycles;
        Object.assign(seen, { count: 0, sum: 0, thorough });
        const end = await connectTo(api, peer, 'sendMessages', { format, size, cycles });
        await readers[implementation](end, onMessage, api);
        await closeEnd(end);
        strictEqual(seen.count, cycles * cycle.length);
        strictEqual(seen.sum, cycles * cycleSum);
      }
      return timeEach(timedCycles * cycle.length, run, timing);
    });
  };
}

function frameRows(suffix, remark, prepare) {
  return [
    ['32', 32, 1],
    ['200', 200, 0.8],
    ['4k', 4096, 0.55],
    ['100k', 100_000, 0.4],
  ].map(([name, size, viewTarget]) => ({
    name: `frames-${name}${suffix}`,
    description: `${size} bytes after a 4-byte length${remark}`,
    implementations: Object.keys(frameReaders),
    comparisons: [
      cpuTarget('ours-view', ['data'], viewTarget),
      cpuTarget('ours-bytes', ['data'], 1.2),
      cpuTarget('ours-messages', ['frame-stream', 'frame-stream-for-await'], 1),
    ],
    measure: measureReading(frameReaders, 'frames', size, prepare),
  }));
}

export const decoding = {
  name: 'decoding',
  title: 'Decoding messages from TCP',
  figures,
  timeLimit: 60_000,
  rows: [
    ...frameRows('', ''),
    ...frameRows('-mixed', ', after other decoders have run', runOtherDecoders),
    {
      name: 'lines-60',
      description: 'lines of 60 bytes, as strings',
      implementations: Object.keys(lineReaders),
      comparisons: [cpuTarget('ours', ['split2', 'readline'], 1)],
      measure: measureReading(lineReaders, 'lines', 60),
    },
  ],
};
