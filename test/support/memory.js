import { idle } from './probes.js';

/** The bytes in use, on the heap and in buffers, once the microtasks have drained and the garbage has been collected. */
export async function memoryInUse() {
  for (let turn = 0; turn < 3; turn++) {
    globalThis.gc();
    await idle();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
