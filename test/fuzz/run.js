// Runs random programs on this package and on web-streams-polyfill, and stops at the first difference.
import { setMaxListeners } from 'node:events';
import { parseArgs } from 'node:util';
import * as ours from 'byob-streams';
import fc from 'fast-check';
import { flows, runFlow } from './flow.js';
import { reference } from './reference.js';
import { runScript, scripts } from './script.js';
import { difference, Trace } from './trace.js';

function readOptions() {
  try {
    const { values } = parseArgs({ options: { count: { type: 'string' }, seed: { type: 'string' } } });
    for (const [name, text] of Object.entries(values)) {
      if (!/^\d{1,15}$/.test(text)) throw new Error(`--${name} must be a whole number, but is "${text}"`);
    }
    const { count = 100_000, seed = Date.now() % 2 ** 31 } = values;
    if (+count === 0) throw new Error('--count must be at least 1');
    return { count: +count, seed: +seed };
  } catch (error) {
    console.error(`Cannot fuzz: ${error.message}\nUsage: npm run fuzz -- [--count N] [--seed N]`);
    process.exit(2);
  }
}

const { count, seed } = readOptions();

// Programs make many errors, and their stacks would take much of the time.
Error.stackTraceLimit = 0;
setMaxListeners(0);

// A program handles every promise it is given, so a stray error is the implementation's own.
let current;
for (const event of ['uncaughtException', 'unhandledRejection']) {
  process.on(event, (error) => current.crash(error));
}

async function traceOf({ script, flow }, implementation) {
  const trace = (current = new Trace());
  await (script ? runScript(script, implementation, trace) : runFlow(flow, implementation, trace));
  return trace;
}

const totals = { programs: 0, lines: 0, open: {} };
let failed = false;

async function compare(program) {
  const [actual, expected] = [await traceOf(program, ours), await traceOf(program, reference)];
  const report =
    actual.faults.length > 0 ? [...actual.lines, ...actual.faults].join('\n') : difference(actual, expected);
  if (report) {
    failed = true;
    throw new Error(report);
  }
  if (failed) return;
  const open = expected.open ?? actual.open;
  totals.lines += open?.at ?? actual.lines.length;
  if (open) totals.open[open.reason] = (totals.open[open.reason] ?? 0) + 1;
  if (++totals.programs % 100_000 === 0) console.log(`${totals.programs} programs`);
}

const programs = fc.oneof(
  { arbitrary: fc.record({ script: scripts }), weight: 4 },
  { arbitrary: fc.record({ flow: flows }), weight: 1 },
);

console.log(`Fuzzing ${count} programs with seed ${seed}`);
const start = performance.now();
const result = await fc.check(fc.asyncProperty(programs, compare), { numRuns: count, seed, unbiased: true });
if (result.failed) {
  console.error(`Program ${result.numRuns} failed. Shrunk:\n${JSON.stringify(result.counterexample[0])}`);
  console.error(result.errorInstance?.message);
  process.exitCode = 1;
} else {
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  console.log(`No difference in ${totals.programs} programs (${totals.lines} events compared) in ${seconds} s`);
  for (const [reason, programs] of Object.entries(totals.open)) console.log(`  ${programs} compared until ${reason}`);
}
