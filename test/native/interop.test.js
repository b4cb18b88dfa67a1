// Runs the interop tests on this Node. `npm run test:runtimes` runs them everywhere else.
import { afterAll, expect, test } from 'vitest';
import { runInProcess } from '../../wpt/processes.js';
import { summarize } from '../../wpt/report.js';
import { startServer } from '../runtimes/server.js';
import { interopTests } from './files.js';

const { origin, close } = await startServer();
afterAll(close);

test.each(interopTests)('$name', async (file) => {
  const { passed, failures } = summarize([await runInProcess(file, { origin, timeout: 20_000 })]);
  expect(failures).toEqual([]);
  expect(passed).toBeGreaterThan(0);
});
