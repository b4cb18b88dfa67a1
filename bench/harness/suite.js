import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseOptions, UsageError } from './options.js';
import { describeMachine, spawnScript } from './runtime.js';
import { medians } from './statistics.js';

/*
 * A suite is a list of groups, a group a list of rows, and a cell one row run by one implementation:
 *
 *   group  { name, title, rows, rounds?, timeLimit?, host? }   `rounds` replaces the suite's default; the limit is in ms
 *   row    { name, description, implementations, measure(implementation, { warmup, time }) }
 *
 * `measure` resolves to an object of figures, and throws if the data was wrong. A cell runs in a new process of this
 * runtime, unless its group has a `host` with the methods `describe()`, `runCell(row, implementation, timing)` and `close()`.
 */

/** Runs the cells that the command line selects, and prints each group with `report(group, results)`. */
export async function runSuite(suite) {
  const script = fileURLToPath(suite.script);
  let options;
  try {
    options = parseOptions(script, suite);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    console.error(error.message);
    process.exit(2);
  }

  if (options.help) {
    console.log(options.help);
  } else if (options.cell) {
    const figures = await options.cell.row.measure(options.cell.implementation, options);
    // Exits outright: what a peer leaves running must not count as its failure.
    process.stdout.write(`${JSON.stringify(figures)}\n`, () => process.exit());
  } else {
    await runGroups(script, suite, options);
  }
}

async function runGroups(script, suite, options) {
  const machine = describeMachine();
  const record = { machine, warmup: options.warmup, time: options.time, groups: {} };
  console.log(machine);
  for (const group of options.groups) {
    const rounds = options.rounds ?? group.rounds ?? suite.defaults.rounds;
    const title = group.host ? `${group.title}, on ${await group.host.describe()}` : group.title;
    console.log(`\n## ${title} (${rounds === 1 ? 'one round' : `median of ${rounds} rounds`})\n`);
    const results = await runGroup(script, group, rounds, options);
    await group.host?.close();
    console.log(suite.report(group, results));
    for (const [row, cells] of Object.entries(results)) {
      for (const [implementation, { failure }] of Object.entries(cells)) {
        if (!failure) continue;
        console.log(`${row}:${implementation} failed: ${failure}`);
        if (implementation.startsWith('ours')) process.exitCode = 1;
      }
    }
    record.groups[group.name] = results;
  }
  if (options.json) writeFileSync(options.json, `${JSON.stringify(record, null, 2)}\n`);
}

/**
 * Resolves to `{ [row]: { [implementation]: { figures, rounds } | { failure } } }`. A round visits every cell once,
 * and starts each row with a different implementation, so that a busy spell on the machine falls on all alike.
 */
async function runGroup(script, group, rounds, options) {
  const results = {};
  for (const row of group.rows) {
    results[row.name] = Object.fromEntries(row.implementations.map((name) => [name, { rounds: [] }]));
  }
  for (let round = 0; round < rounds; round++) {
    for (const { name, implementations } of group.rows) {
      for (let turn = 0; turn < implementations.length; turn++) {
        const implementation = implementations[(turn + round) % implementations.length];
        const cell = results[name][implementation];
        if (cell.failure) continue;
        showProgress(`round ${round + 1} of ${rounds}: ${name}:${implementation}`);
        const { figures, failure } = await (group.host?.runCell(name, implementation, options) ??
          runCell(script, `${name}:${implementation}`, group, options));
        if (failure) results[name][implementation] = { failure };
        else cell.figures = medians(cell.rounds.concat(figures));
        cell.rounds.push(figures);
      }
    }
  }
  showProgress('');
  return results;
}

function runCell(script, cell, { timeLimit = 20_000 }, { warmup, time }) {
  const limit = timeLimit + warmup + time;
  const child = spawnScript(script, ['--cell', cell, '--warmup', `${warmup}`, '--time', `${time}`]);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  let late = false;
  const timer = setTimeout(() => {
    late = true;
    child.kill('SIGKILL');
  }, limit);

  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) => {
      clearTimeout(timer);
      if (late) return resolve({ failure: `not finished after ${Math.round(limit / 1000)} s` });
      if (code === 0 && output.stdout) return resolve({ figures: JSON.parse(output.stdout) });
      const reason = output.stderr.match(/^(\w*error\b.*:.*|.*(unsettled|never resolved).*)$/im)?.[0];
      resolve({ failure: reason ?? `ended without a result (${signal ?? `exit code ${code}`})` });
    });
  });
}

function showProgress(text) {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}
