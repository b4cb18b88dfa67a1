// The same chunks in memory, pushed to createParser and pulled by decodeEach.
import { deepStrictEqual, strictEqual } from 'node:assert';
import { cpuTarget, timeEach } from '../protocols/cpu.js';
import { formats } from '../protocols/messages.js';
import { cutIntoChunks } from './chunks.js';

const CYCLES = 16;
const frameView = (input) => input.readView(input.readUint32());
const fingerprint = (body) => body.length + body[body.length - 1];

const decoders = {
  'ours-parser'(chunks, onMessage, { createParser }) {
    const parser = createParser(frameView, onMessage);
    for (const chunk of chunks) parser.write(chunk);
    parser.close();
  },
  'ours-decode-each': (chunks, onMessage, { ByteReader }) => new ByteReader(chunks).decodeEach(frameView, onMessage),
};

export const parserRows = [
  ['32', 32],
  ['4k', 4096],
  ['100k', 100_000],
].map(([name, size]) => ({
  name: `parser-${name}`,
  description: `frames of ${size} bytes, from chunks of 64 KiB in memory`,
  implementations: Object.keys(decoders),
  comparisons: [cpuTarget('ours-parser', ['ours-decode-each'], 1)],
  async measure(implementation, timing) {
    const api = await import('byob-streams/bytes');
    const cycle = formats.frames.cycle(size);
    const chunks = cutIntoChunks(Buffer.concat(Array(CYCLES).fill(cycle.map(formats.frames.encode)).flat()));
    const total = CYCLES * cycle.reduce((sum, body) => sum + fingerprint(body), 0);
    const seen = { count: 0, sum: 0, thorough: false };
    function onMessage(body) {
      if (seen.thorough && seen.count < 2 * cycle.length)
        deepStrictEqual(Buffer.from(body), cycle[seen.count % cycle.length]);
      seen.count++;
      seen.sum += fingerprint(body);
    }
    async function run(thorough) {
      Object.assign(seen, { count: 0, sum: 0, thorough });
      await decoders[implementation](chunks, onMessage, api);
      strictEqual(seen.sum, total);
    }
    return timeEach(CYCLES * cycle.length, run, timing);
  },
}));
