import { PatternCheck } from '../../harness/pattern.js';
import { closeEnd, connectTo, loadApi } from '../ends.js';
import { withPeer } from '../peer.js';
import { readableOf, readers } from '../readers.js';
import { limit } from '../report.js';
import { GiB, MiB } from '../transfers.js';

const TOTAL = 10 * GiB;
const SETTLING = GiB;
const INTERVAL = 2 * MiB;

/**
 * Samples memory once the first GiB has passed. Adding up every rise in the size of all buffers counts those that
 * are soon collected too, but for an interval in which the collector ran. The `data` cell shows a buffer per read.
 */
class WatchingCheck extends PatternCheck {
  #nextSample = SETTLING;
  #firstRss;
  #lastBuffers;
  #reads = 0;
  #allocated = 0;
  #growth = 0;

  take(chunk, length) {
    super.take(chunk, length);
    if (this.received >= SETTLING) this.#reads++;
    if (this.received < this.#nextSample) return;
    this.#nextSample += INTERVAL;
    const { rss, arrayBuffers } = process.memoryUsage();
    this.#growth = Math.max(this.#growth, rss - (this.#firstRss ??= rss));
    this.#allocated += Math.max(0, arrayBuffers - (this.#lastBuffers ?? arrayBuffers));
    this.#lastBuffers = arrayBuffers;
  }

  get figures() {
    return { allocated: this.#allocated / this.#reads, growth: this.#growth / MiB, resident: this.#firstRss / MiB };
  }
}

export const endurance = {
  name: 'endurance',
  title: '10 GiB through one connection',
  figures: {
    allocated: 'buffer bytes allocated per read',
    resident: 'resident MiB at 1 GiB',
    growth: 'greatest growth from there',
    speed: 'MiB/s',
  },
  rounds: 1,
  timeLimit: 180_000,
  rows: [
    {
      name: 'ten-gib',
      description: 'TCP, into views of 64 KiB',
      implementations: ['ours-read-into', 'ours-read-view', 'data'],
      // The collector's young generation may still grow after the first GiB, by up to 32 MiB.
      comparisons: [limit('allocated', 64), limit('growth', 32)],
      async measure(implementation) {
        const api = await loadApi(implementation);
        return withPeer(async (peer) => {
          const end = await connectTo(api, peer, 'send', { bytes: TOTAL });
          const check = new WatchingCheck(false);
          const start = performance.now();
          await readers[implementation](readableOf(end), check, TOTAL, api);
          const seconds = (performance.now() - start) / 1000;
          await closeEnd(end);
          return { ...check.figures, speed: TOTAL / MiB / seconds };
        });
      },
    },
  ],
};
