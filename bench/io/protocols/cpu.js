import { medians } from '../../harness/statistics.js';
import { ratioTo } from '../report.js';

export const figures = { cpu: 'CPU ns each', wall: 'wall ns each' };

/**
 * Resolves to the median `cpu` and `wall` time in ns of one of the `count` items that each call of `run` handles.
 * CPU time is that of this process, in all its threads and in the kernel. `run(true)` is not timed, and should check its
 * data in full. It comes last, so that the engine does not optimise the timed loops for the code of that check.
 */
export async function timeEach(count, run, { warmup, time }) {
  async function repeat(duration) {
    const samples = [];
    const deadline = performance.now() + duration;
    do {
      const cpuBefore = process.cpuUsage();
      const start = performance.now();
      await run(false);
      const { user, system } = process.cpuUsage(cpuBefore);
      samples.push({ cpu: ((user + system) * 1e3) / count, wall: ((performance.now() - start) * 1e6) / count });
    } while (performance.now() < deadline);
    return samples;
  }
  await repeat(warmup);
  const samples = await repeat(time);
  await run(true);
  return medians(samples);
}

/** Compares the CPU time of the implementation `subject` with that of the cheapest of `others`. */
export function cpuTarget(subject, others, atMost) {
  return (own, find) => {
    if (own !== find(subject)) return undefined;
    const [cheapest] = others.filter((name) => find(name)).sort((a, b) => find(a).cpu - find(b).cpu);
    return ratioTo(cheapest, 'cpu', { atMost })(own, find);
  };
}
