import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { patternBlocks } from '../harness/pattern.js';
import { medians } from '../harness/statistics.js';

export const MiB = 1024 ** 2;
export const GiB = 1024 ** 3;

const CHECKED_BYTES = 12 * MiB;
const TIMED_BYTES = 240 * MiB;

/**
 * Resolves to the median `speed` in MiB/s and `cpu` in ms per GiB of `transfer(bytes, thorough)`. CPU time is that
 * of this process, in all its threads and in the kernel. The first transfer is untimed and checks every byte.
 */
export async function timeTransfers(transfer, { warmup, time }) {
  await transfer(CHECKED_BYTES, true);
  await repeat(transfer, warmup);
  return medians(await repeat(transfer, time));
}

async function repeat(transfer, time) {
  const samples = [];
  const deadline = performance.now() + time;
  do {
    const cpuBefore = process.cpuUsage();
    const start = performance.now();
    await transfer(TIMED_BYTES, false);
    const seconds = (performance.now() - start) / 1000;
    const { user, system } = process.cpuUsage(cpuBefore);
    samples.push({ speed: TIMED_BYTES / MiB / seconds, cpu: (user + system) / 1000 / (TIMED_BYTES / GiB) });
  } while (performance.now() < deadline);
  return samples;
}

/** The same for `transfer(path, bytes, thorough)`, on files that were just written and so are in the page cache. */
export async function timeFileTransfers(transfer, timing) {
  const folder = await mkdtemp(join(tmpdir(), 'byob-streams-bench-'));
  const pathFor = (bytes) => join(folder, `${bytes}`);
  const blocks = patternBlocks();
  try {
    for (const bytes of [CHECKED_BYTES, TIMED_BYTES]) {
      const file = await open(pathFor(bytes), 'w');
      for (let written = 0; written < bytes;) written += (await file.writev(blocks)).bytesWritten;
      await file.close();
    }
    return await timeTransfers((bytes, thorough) => transfer(pathFor(bytes), bytes, thorough), timing);
  } finally {
    await rm(folder, { recursive: true });
  }
}
