// One run of fault injection: its random choices, its clock, and all that must have come to rest at its end.
import { AsyncLocalStorage } from 'node:async_hooks';
import { idle } from '../support/probes.js';

/** All delays are a few turns of the event loop, so a chain that stays quiet for this many has hung. */
const QUIET_TURNS = 100;

const storage = new AsyncLocalStorage();

export class World {
  error = new Error('injected');
  /** The names of the chain's parts, for a report. */
  parts = [];
  /** Whether every part hands on all that it received before a failure. Pipes and value queues need not. */
  lossless = true;
  /** Ways to break the chain in the middle. */
  breakers = [];
  streams = [];
  /** The Node streams to which only the adapters listen. */
  bare = [];
  /** The stack of the first callback that ran in another async context than this world's. */
  crossing = undefined;
  #state;
  #open = new Set();
  #activity = 0;

  constructor(seed) {
    this.#state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  }

  /** Calls `job` in an async context of this world's own. */
  enter(job) {
    return storage.run(this, job);
  }

  /** Notes it if the caller is not in that context. */
  checkContext() {
    if (storage.getStore() !== this) this.crossing ??= new Error().stack;
  }

  /** A whole number from 0 up to `bound`, which is left out. */
  below(bound) {
    let state = this.#state;
    state ^= state << 13;
    state ^= state >>> 17;
    this.#state = state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * bound);
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** Picks one of the functions in `table`, from among `names`, and notes its name. */
  pickPart(table, names) {
    const [name, part] = this.pick(Object.entries(table).filter(([name]) => names?.includes(name) ?? true));
    this.parts.push(name);
    return part;
  }

  /** At least 1, and spread over the sizes at which the engine changes its ways. */
  size() {
    return 1 + this.below(this.pick([16, 600, 9000, 70_000]));
  }

  mark() {
    return this.pick([0, 64, 5000, 65_536]);
  }

  /** Runs `job` at once, or in a microtask, a tick or a turn of the event loop. */
  soon(job) {
    this.checkContext();
    this.#activity++;
    this.pick([(job) => job(), queueMicrotask, process.nextTick, setImmediate])(job);
  }

  delay() {
    return new Promise((resolve) => this.soon(resolve));
  }

  /** A consumer's wait between two reads. Now and then it is long enough for every buffer before it to fill. */
  async lag() {
    for (let steps = this.below(4) === 0 ? 20 : 1; steps > 0; steps--) await this.delay();
  }

  /** `promise` has to settle. */
  track(name, promise) {
    const entry = { name };
    const settled = () => this.#open.delete(entry);
    this.#open.add(entry);
    promise.then(settled, settled);
    return promise;
  }

  /** `stream` has to close. */
  own(stream, { bare = false } = {}) {
    this.streams.push(stream);
    if (bare) this.bare.push(stream);
    this.track(`close of stream ${this.streams.length}`, new Promise((resolve) => stream.once('close', resolve)));
    return stream;
  }

  /** Resolves to the names of what has not settled once nothing happens any more. */
  async rest() {
    for (let quiet = 0; quiet < (this.#open.size > 0 ? QUIET_TURNS : 3); quiet++) {
      const before = this.#activity;
      await idle();
      if (this.#activity !== before) quiet = 0;
    }
    return [...this.#open].map(({ name }) => name);
  }
}
