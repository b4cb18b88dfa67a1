import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { toFile } from 'byob-streams/node';
import { expect, test } from 'vitest';
import { deno, reasonOf, send } from '../socket-support.js';
import { fileOf, newPath, runProgram } from './support.js';

const stateOf = (path) => [readdirSync(dirname(path)), readFileSync(path, 'utf8')];

const EXITS = ['process.exit()', 'the end of the program', 'a listener that exits', ...(deno ? ['Deno.exit()'] : [])];

test.each(EXITS)('is removed at %s', async (how) => {
  const path = fileOf('old');
  await runProgram(['exit', path, how]);
  expect(stateOf(path)).toEqual([['data'], 'old']);
});

// Deno emits no 'exit' then.
test.skipIf(deno)('is removed at an uncaught exception', async () => {
  const path = fileOf('old');
  expect((await reasonOf(runProgram(['exit', path, 'an uncaught exception']))).message).toMatch(/boom/);
  expect(stateOf(path)).toEqual([['data'], 'old']);
});

test('is removed at an exit while it is being created', async () => {
  const path = fileOf('old');
  await runProgram(['exitWhileCreating', path]);
  expect(stateOf(path)).toEqual([['data'], 'old']);
});

test("all share one listener for 'exit', which goes with the last of them", async () => {
  const before = process.listenerCount('exit');
  const writers = Array.from({ length: 12 }, () => toFile(newPath(), { atomic: true }).getWriter());
  await Promise.all(writers.map((writer) => writer.write('new')));
  expect(process.listenerCount('exit')).toBe(before + 1);
  await Promise.all(writers.map((writer, index) => (index % 2 ? writer.close() : writer.abort())));
  await reasonOf(send(toFile(newPath(), { atomic: true }), 5));
  expect(process.listenerCount('exit')).toBe(before);
});
