// Stops connections at random points, many at once. FAULT_SEED and FAULT_ROUNDS choose other and longer runs.
import { getEventListeners } from 'node:events';
import { ReadableStream, WritableStream } from 'byob-streams';
import { describe, expect, test } from 'vitest';
import { gate } from '../../support/probes.js';
import {
  bun,
  canHalfClose,
  KiB,
  payload,
  readModes,
  secure,
  sleep,
  transports,
  until,
  watchSockets,
} from '../socket-support.js';

const FIRST_SEED = Number(process.env.FAULT_SEED ?? 1);
const ROUNDS = Number(process.env.FAULT_ROUNDS ?? 4);
const AT_ONCE = 10;

/** Returns a function that gives whole numbers below its argument. */
function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return Math.floor(((state >>> 0) / 2 ** 32) * limit);
  };
}

const pick = (random, list) => list[random(list.length)];
const anySize = (random) => 1 + random(pick(random, [100, 10 * KiB, 100 * KiB, 100 * KiB]));
const reason = new Error('Injected');

/** Each hits the end of one side. */
const faults = {
  none() {},
  abort: (side) => side.abort(reason),
  'abort without a reason': (side) => side.abort(),
  cancel: (side) => side.cancel(reason),
  destroy: (side) => side.end.socket.destroy(),
  'destroy with an error': (side) => side.end.socket.destroy(reason),
  signal: (side, stop) => stop.abort(reason),
};

/** One end of a connection, which sends its own random bytes and keeps what it gets. */
class Side {
  chunks = [];
  /** The work that a fault has started. */
  stopping = [];

  constructor(end, seed, onProgress) {
    const random = generator(seed);
    this.end = end;
    // Deno fails a write to a peer that has ended without a single byte.
    this.sent = payload(1 + random(pick(random, [100, 200 * KiB, 600 * KiB])));
    this.step = async (random, count) => {
      onProgress(count);
      if (random(8) === 0) await sleep(random(3));
    };
    this.begin = (mayEnd) =>
      Promise.allSettled([this.#send(generator(seed + 1), mayEnd), this.#receive(generator(seed + 2))]);
  }

  get count() {
    return this.chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  }

  async #send(random, mayEnd) {
    let offset = 0;
    const next = () => this.sent.subarray(offset, (offset += anySize(random)));
    if (random(2) === 0) {
      const pull = async (controller) => {
        if (offset >= this.sent.length) return mayEnd.then(() => controller.close());
        const chunk = next();
        await this.step(random, chunk.length);
        controller.enqueue(chunk);
      };
      const stop = new AbortController();
      this.abort = (why) => stop.abort(why);
      return new ReadableStream({ pull }).pipeTo(this.end.writable, { signal: stop.signal });
    }
    const writer = this.end.writable.getWriter();
    const writes = [];
    this.abort = (why) => this.stopping.push(writer.abort(why).catch(() => {}));
    while (offset < this.sent.length) {
      const chunk = next();
      writes.push(Promise.allSettled([writer.write(chunk)]));
      if (random(2) === 0) await writes.at(-1);
      await this.step(random, chunk.length);
    }
    await Promise.all(writes);
    await Promise.race([mayEnd, writer.closed]);
    await writer.close();
  }

  async #receive(random) {
    const take = (chunk) => (this.chunks.push(chunk), this.step(random, chunk.length));
    const mode = pick(random, [...Object.keys(readModes), 'pipeTo']);
    if (mode === 'pipeTo') {
      const stop = new AbortController();
      this.cancel = (why) => stop.abort(why);
      return this.end.readable.pipeTo(new WritableStream({ write: take }), { signal: stop.signal });
    }
    const { reader, next } = readModes[mode](this.end.readable, () => anySize(random));
    let canceled = false;
    this.cancel = (why) => {
      canceled = true;
      this.stopping.push(reader.cancel(why).catch(() => {}));
    };
    for (let chunk; (chunk = await next()) !== null;) await take(chunk);
    if (canceled) throw reason;
  }
}

/** Two connections joined by pipes, whose blocks all such proxies share. `middle` has the proxy's own ends. */
async function proxied(options) {
  const [[client, near], [far, server]] = [await transports.TCP(options), await transports.TCP()];
  const piping = Promise.allSettled([near.readable.pipeTo(far.writable), far.readable.pipeTo(near.writable)]);
  return Object.assign([client, server], { middle: [near, far], piping });
}

const chains = {
  ...transports,
  'TCP through a proxy': async (options) =>
    Object.assign(await proxied(options), { cut: (end) => end.socket.destroy() }),
  async 'startTls through a proxy'(options) {
    const plain = await proxied();
    // To TCP this is a clean end.
    const cut = (end) => void end.close();
    return Object.assign(await secure(plain, { ...options, requireCloseNotify: true }), {
      middle: plain.middle,
      piping: plain.piping,
      cut,
    });
  },
};

async function run(name, seed) {
  const random = generator(seed);
  const stop = new AbortController();
  const ends = await chains[name]({ signal: stop.signal });
  const fault = ends.cut && random(3) === 0 ? 'cut' : pick(random, Object.keys(faults));
  const label = `seed ${seed}, fault ${fault}`;
  // Bun's TLS over a Duplex cannot half-close, so there nobody ends before all has arrived.
  const mayEnd = gate();
  if (!(bun && name.startsWith('startTls'))) mayEnd.resolve();
  let left;
  const onProgress = (count) => {
    if (sides.every((side, index) => side.count === sides[1 - index].sent.length)) mayEnd.resolve();
    if (left < 0 || (left -= count) >= 0) return;
    queueMicrotask(() =>
      fault === 'cut' ? ends.cut(pick(random, ends.middle)) : faults[fault](pick(random, sides), stop),
    );
  };
  const sides = ends.map((end, index) => new Side(end, seed * 10 + index * 3, onProgress));
  left = random(2 * (sides[0].sent.length + sides[1].sent.length));

  const outcomes = await Promise.all(sides.map((side) => side.begin(mayEnd.promise)));
  await Promise.all([...sides.flatMap((side) => side.stopping), ends.piping]);
  sides.forEach((side, index) => {
    const { sent } = sides[1 - index];
    const received = Buffer.concat(side.chunks);
    expect(received.equals(sent.subarray(0, received.length)), `${label}: a prefix`).toBe(true);
    // A Unix socket has no reset, and so ends cleanly whatever happened.
    if (outcomes[index][1].status === 'fulfilled' && (name !== 'IPC' || fault === 'none')) {
      expect(received.length, `${label}: a clean end`).toBe(sent.length);
    }
  });
  if (fault === 'none')
    expect(
      outcomes.flat().filter(({ status }) => status === 'rejected'),
      label,
    ).toEqual([]);
  // Nobody has called close().
  await until(() => ends.every((end) => end.socket.destroyed) && getEventListeners(stop.signal, 'abort').length === 0);
}

describe.each(Object.keys(chains).filter(canHalfClose))('%s', (name) => {
  const seeds = Array.from({ length: ROUNDS }, (_, round) => FIRST_SEED + round * AT_ONCE);

  test.each(seeds)('gives a prefix, and ends cleanly only with all, from seed %i', async (first) => {
    const allClosed = watchSockets();
    await Promise.all(Array.from({ length: AT_ONCE }, (_, index) => run(name, first + index)));
    await allClosed();
  });
});
