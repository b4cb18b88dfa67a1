import { relative } from 'node:path';
import { parseArgs } from 'node:util';

export class UsageError extends Error {}

const list = { type: 'string', multiple: true };
const single = { type: 'string' };
const flags = {
  group: list,
  row: list,
  impl: list,
  rounds: single,
  warmup: single,
  time: single,
  json: single,
  cell: single,
  help: { type: 'boolean', short: 'h' },
};

/** Reads the command line. The result has `help`, or one `cell`, or the `groups` cut down to what was selected. */
export function parseOptions(script, { groups, defaults }) {
  let values;
  try {
    ({ values } = parseArgs({ args: process.argv.slice(2), options: flags }));
  } catch (error) {
    throw new UsageError(`${error.message}. See --help.`);
  }
  if (values.help) return { help: help(relative('.', script), groups, defaults) };

  const timing = {
    warmup: wholeNumber('warmup', values.warmup, 0) ?? defaults.warmup,
    time: wholeNumber('time', values.time, 1) ?? defaults.time,
  };
  if (values.cell !== undefined) return { ...timing, cell: findCell(groups, values.cell) };
  return {
    ...timing,
    rounds: wholeNumber('rounds', values.rounds, 1),
    json: values.json,
    groups: select(groups, values),
  };
}

function wholeNumber(flag, text, least) {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new UsageError(`--${flag} must be a whole number, at least ${least}, but is "${text}".`);
}

function findCell(groups, text) {
  const [name, implementation] = text.split(':');
  const row = groups.flatMap((group) => group.rows).find((row) => row.name === name);
  if (row?.implementations.includes(implementation)) return { row, implementation };
  throw new UsageError(`There is no cell "${text}". Give ROW:IMPLEMENTATION, as listed by --help.`);
}

function select(groups, values) {
  const rows = groups.flatMap((group) => group.rows);
  const wantsGroup = filter(
    'group',
    values.group,
    groups.map((group) => group.name),
  );
  const wantsRow = filter(
    'row',
    values.row,
    rows.map((row) => row.name),
  );
  const wantsImplementation = filter(
    'impl',
    values.impl,
    rows.flatMap((row) => row.implementations),
  );
  const selected = groups
    .filter((group) => wantsGroup(group.name))
    .map((group) => ({
      ...group,
      rows: group.rows
        .map((row) => ({ ...row, implementations: row.implementations.filter(wantsImplementation) }))
        .filter((row) => wantsRow(row.name) && row.implementations.length > 0),
    }))
    .filter((group) => group.rows.length > 0);
  if (selected.length === 0) throw new UsageError('No cell matches all the filters. See --help for the rows.');
  return selected;
}

/** Turns names, separated by commas and with `*` for any text, into a test. Each must match one of `known`. */
function filter(flag, values, known) {
  if (!values) return () => true;
  const patterns = values
    .flatMap((value) => value.split(','))
    .map((name) => {
      const pattern = new RegExp(`^${name.replace(/[^\w*-]/g, '\\$&').replaceAll('*', '.*')}$`);
      if (known.some((candidate) => pattern.test(candidate))) return pattern;
      throw new UsageError(`--${flag} "${name}" matches nothing. Choose from: ${[...new Set(known)].join(', ')}.`);
    });
  return (name) => patterns.some((pattern) => pattern.test(name));
}

function help(script, groups, defaults) {
  const [example] = groups[0].rows;
  const listing = groups.flatMap((group) => [
    `\nGroup ${group.name}: ${group.title}`,
    ...group.rows.map((row) => `  ${row.name.padEnd(26)}${row.description} [${row.implementations.join(', ')}]`),
  ]);
  return `Usage: node ${script} [options]     (or: bun ${script}, deno run -A ${script})

Measures the built package: run \`npm run build\` first. Every cell runs in a fresh process, or in a browser's fresh page.

  --group, --row, --impl NAMES   run only these; separate names with commas, and use * for any text
  --rounds N                     processes per cell (default ${defaults.rounds}, fewer for slow groups)
  --warmup MS, --time MS         per process (default ${defaults.warmup} and ${defaults.time})
  --json FILE                    also write every round's figures to FILE
  --cell ROW:IMPLEMENTATION      run one cell in this process, as for a profile:
      node --expose-gc --cpu-prof ${script} --cell ${example.name}:${example.implementations.find((name) => name.startsWith('ours'))} --time 5000
${listing.join('\n')}`;
}
