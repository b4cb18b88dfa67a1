import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { patternBlocks } from '../harness/pattern.js';
import { medians } from '../harness/statistics.js';

export const MiB = 1024 ** 2;
export const GiB = 1024 ** 3;

const CHECKED_BYTES = 12 * MiB;
const TIMED_BYTES = 240 * MiB;

const blocks = patternBlocks();

/**
 * Resolves to the median `speed` in MiB/s, `cpu` in ms per GiB and `time` in ms of `transfer(bytes, thorough)`. CPU time
 * is that of this process, in all its threads and in the kernel. The first transfer is untimed and checks every byte.
 * A transfer may resolve to a function that checks its result and cleans up, which is not timed either.
 */
export async function timeTransfers(transfer, { warmup, time }, bytes = TIMED_BYTES) {
  await sample(transfer, CHECKED_BYTES, true);
  await repeat(transfer, bytes, warmup);
  return medians(await repeat(transfer, bytes, time));
}

async function repeat(transfer, bytes, time) {
  const samples = [];
  const deadline = performance.now() + time;
  do {
    samples.push(await sample(transfer, bytes, false));
  } while (performance.now() < deadline);
  return samples;
}

async function sample(transfer, bytes, thorough) {
  const cpuBefore = process.cpuUsage();
  const start = performance.now();
  const finish = await transfer(bytes, thorough);
  const time = performance.now() - start;
  const { user, system } = process.cpuUsage(cpuBefore);
  if (typeof finish === 'function') await finish();
  return { speed: bytes / MiB / (time / 1000), cpu: (user + system) / 1000 / (bytes / GiB), time };
}

/** The first `bytes` bytes of the pattern, a multiple of 64 KiB, in chunks of that size. */
export function* patternChunks(bytes) {
  for (let index = 0; index * blocks[0].length < bytes; index++) yield blocks[index % blocks.length];
}

/** Like `timeTransfers`, for `transfer(path, bytes, thorough)` on files that are in the page cache. */
export async function timeFileTransfers(transfer, timing, size = TIMED_BYTES) {
  const folder = await mkdtemp(join(tmpdir(), 'byob-streams-bench-'));
  const pathFor = (bytes) => join(folder, `${bytes}`);
  try {
    for (const bytes of [CHECKED_BYTES, size]) {
      const file = await open(pathFor(bytes), 'w');
      await file.writev([...patternChunks(bytes)]);
      await file.close();
    }
    return await timeTransfers((bytes, thorough) => transfer(pathFor(bytes), bytes, thorough), timing, size);
  } finally {
    await rm(folder, { recursive: true });
  }
}
