// Sends bytes through random chains of adapters and ByteReaders, and breaks them at a random point.
// FAULT_RUNS sets the number of chains, and FAULT_SEED the first seed. A failure names its seed.
import { Readable } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { listeners } from '../node/streams.js';
import { nodeConsumers, webConsumers } from './consumers.js';
import { lookAlikeConsumers, lookAlikeSources, lookAlikeStages } from './look-alikes.js';
import { sources } from './sources.js';
import { nodeStages, PULLING, webStages } from './stages.js';
import { World } from './world.js';

const RUNS = Number(process.env.FAULT_RUNS ?? 2000);
const FIRST = Number(process.env.FAULT_SEED ?? 0);

const parts = {
  sources: { ...sources, ...lookAlikeSources },
  webStages: { ...webStages, ...lookAlikeStages },
  webConsumers: { ...webConsumers, ...lookAlikeConsumers },
};

const noise = new World(0);
const data = Buffer.from(Uint8Array.from({ length: 150_000 }, () => noise.below(255)).buffer);
const pristine = Buffer.from(data);

/** Gives `total` bytes, and then the end or, if it `fails`, the world's error. */
function makeOrigin(world, total, fails) {
  const origin = {
    sent: 0,
    over: false,
    releases: 0,
    cut: fails && world.below(3) === 0,
    released: () => void (world.checkContext(), origin.releases++),
    next(size) {
      world.checkContext();
      const chunk = data.subarray(origin.sent, Math.min(total, origin.sent + size));
      origin.sent += chunk.length;
      origin.over = chunk.length === 0;
      if (origin.over && fails) throw world.error;
      return chunk;
    },
  };
  return origin;
}

async function run(world, seed) {
  const fault = world.pick(['none', 'source', 'middle', 'consumer']);
  const total = world.below(world.pick([3, 2000, data.length]));
  const origin = makeOrigin(world, total, fault === 'source');

  const names = world.pick([PULLING, undefined]);
  let stream = world.pickPart(parts.sources)(world, origin);
  for (let left = 1 + world.below(4); left > 0; left--) {
    stream = world.pickPart(stream instanceof Readable ? nodeStages : parts.webStages, names)(world, stream);
  }

  let struck = false;
  const strike = () => {
    if (struck || fault === 'none' || fault === 'source') return;
    struck = true;
    (fault === 'middle' && world.breakers.length > 0 ? world.pick(world.breakers) : stop)();
  };
  let stopped = false;
  const stop = () => ((stopped = true), end.stop());
  const strikeAt = world.below(total + 1);
  let received = 0;
  let intact = true;
  const end = {
    retired: [],
    take(chunk) {
      world.checkContext();
      intact &&= data.subarray(received, (received += chunk.length)).equals(chunk);
      if (received >= strikeAt) world.soon(strike);
    },
  };
  let outcome;
  const consumed = world.pickPart(stream instanceof Readable ? nodeConsumers : parts.webConsumers)(world, stream, end);
  world.track('the consumer', consumed).then(
    () => (outcome = { clean: true }),
    (error) => (outcome = { error }),
  );
  // Half of the faults come by the clock, and so also before the first byte.
  if (world.below(2) === 0) {
    for (let steps = world.below(12); steps > 0; steps--) await world.delay();
    strike();
  }

  const unsettled = await world.rest();
  const broken = [];
  const check = (holds, rule) => holds || broken.push(rule);
  check(unsettled.length === 0, `unsettled: ${unsettled}`);
  check(intact && received <= origin.sent, 'the bytes are not a prefix of those sent');
  check(!outcome?.clean || stopped || (received === total && fault !== 'source'), 'a clean end, but not all bytes');
  check(fault !== 'none' || outcome?.clean, `failed without a fault: ${outcome?.error?.stack}`);
  if (fault === 'source' && world.lossless)
    check(received === total, `lost ${total - received} bytes before the error`);
  if (fault === 'source' && !origin.cut)
    check(outcome?.error === world.error, `another error: ${outcome?.error?.stack}`);
  check(origin.releases === 1 || (origin.over && origin.releases === 0), `released ${origin.releases} times`);
  check(
    end.retired.every((view) => view.every((byte) => byte === 255)),
    'wrote to the view of a settled read',
  );
  check(world.crossing === undefined, `called back in another async context: ${world.crossing}`);
  check(data.equals(pristine), "changed the source's memory");
  for (const left of world.bare.map(listeners))
    check(Object.keys(left).length === 0, `listeners: ${JSON.stringify(left)}`);
  return {
    fault,
    outcome,
    report: broken.map((rule) => `seed ${seed}, ${fault}, ${world.parts.join(' > ')}: ${rule}`),
  };
}

/** Runs the same chain twice at once, each in its own async context. In step, they cross if they share any scheduling. */
function runTwice(seed) {
  return Promise.all([new World(seed), new World(seed)].map((world) => world.enter(() => run(world, seed))));
}

test(`${RUNS} chains deliver a prefix, end truthfully and come to rest`, { timeout: RUNS * 100 + 5000 }, async () => {
  const failures = [];
  const seen = new Set();
  let seed = FIRST;
  // Vitest reports an uncaught exception too, but not its seed.
  const onUncaught = (error) => failures.push(`seed ${seed}: uncaught ${error}`);
  process.on('uncaughtExceptionMonitor', onUncaught);
  onTestFinished(() => void process.off('uncaughtExceptionMonitor', onUncaught));
  for (; seed < FIRST + RUNS && failures.length < 20; seed++) {
    const [{ fault, outcome, report }, twin] = await runTwice(seed);
    failures.push(...new Set([...report, ...twin.report]));
    seen.add(`${fault} ${outcome?.clean ? 'ends' : 'fails'}`);
  }
  expect(failures).toEqual([]);
  if (RUNS >= 200)
    expect([...seen]).toEqual(expect.arrayContaining(['none ends', 'source fails', 'middle fails', 'consumer fails']));
});
