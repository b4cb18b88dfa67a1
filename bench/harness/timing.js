import { median } from './statistics.js';

const BATCH_MS = 40;

/**
 * Resolves to the median cost in ns of one chunk of `run(count, thorough)`, which must move and check `count` chunks.
 * The first call is untimed and checks every byte. Warm-up then finds a count, a multiple of `step`, for which a batch
 * is long enough to include its share of garbage collection.
 */
export async function timePerChunk(run, { warmup, time }, step = 1) {
  const roundUp = (count) => Math.ceil(count / step) * step;
  let count = roundUp(256);
  await run(roundUp(2500), true);
  for (let spent = 0; spent < warmup;) {
    const elapsed = await timeBatch(run, count);
    spent += elapsed;
    count = roundUp(count * Math.min(4, BATCH_MS / elapsed));
  }
  return timeBatches(run, count, time);
}

/** The same where `count` is the point of the row, and so is fixed. Warm-up uses shorter batches. */
export async function timePerChunkAt(count, run, { warmup, time }) {
  const short = Math.min(count, 5000);
  await run(short, true);
  await timeBatches(run, short, warmup);
  return timeBatches(run, count, time);
}

async function timeBatches(run, count, time) {
  const costs = [];
  let spent = 0;
  do {
    const elapsed = await timeBatch(run, count);
    spent += elapsed;
    costs.push((elapsed * 1e6) / count);
  } while (spent < time);
  return median(costs);
}

async function timeBatch(run, count) {
  // A turn of the event loop lets go of what a WeakRef or a pending tick still holds from the batch before.
  await new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
  const start = performance.now();
  await run(count, false);
  return performance.now() - start;
}
