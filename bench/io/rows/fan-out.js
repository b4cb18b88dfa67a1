import { setImmediate } from 'node:timers/promises';
import { PatternCheck, patternBlocks } from '../../harness/pattern.js';
import { settledMemory } from '../../harness/runtime.js';
import { limit } from '../report.js';
import { GiB, MiB } from '../transfers.js';

const TOTAL = 4 * GiB;

/** Splits a source that is always ready. One branch reads at full speed, the other once per turn of the event loop. */
async function measureSlowBranch() {
  const { ByteReader, createByteStream, pacedTee } = await import('byob-streams/bytes');
  const blocks = patternBlocks();
  let sent = 0;
  const readInto = (view) => {
    if (sent === TOTAL) return 0;
    const block = blocks[(sent / view.length) % blocks.length];
    view.set(block);
    sent += block.length;
    return block.length;
  };
  const [fast, slow] = [new PatternCheck(false), new PatternCheck(false)];
  const held = [];
  let lead = 0;

  async function read(stream, check, afterRead) {
    const reader = new ByteReader(stream);
    const view = new Uint8Array(blocks[0].length);
    for (let length; (length = await reader.readInto(view, { min: view.length })) > 0;) {
      check.take(view, length);
      await afterRead();
    }
    check.end(TOTAL);
  }

  const [first, second] = pacedTee(createByteStream({ readInto }));
  await Promise.all([
    read(first, fast, () => (lead = Math.max(lead, fast.received - slow.received))),
    read(second, slow, async () => {
      await setImmediate();
      if (slow.received % (256 * MiB) !== 0) return;
      const { heapUsed, arrayBuffers } = await settledMemory();
      held.push(heapUsed + arrayBuffers);
    }),
  ]);
  return {
    growth: (Math.max(...held) - held[0]) / MiB,
    lead: lead / MiB,
    peak: process.resourceUsage().maxRSS / 1024,
  };
}

export const fanOut = {
  name: 'fan-out',
  title: 'Memory of pacedTee over 4 GiB',
  figures: { growth: 'MiB of growth after the first 256 MiB', lead: 'largest lead in MiB', peak: 'peak RSS in MiB' },
  rounds: 1,
  timeLimit: 90_000,
  rows: [
    {
      name: 'paced-tee',
      description: 'one fast branch and one slow one',
      implementations: ['ours'],
      comparisons: [limit('growth', 1), limit('lead', 1.125)],
      measure: measureSlowBranch,
    },
  ],
};
