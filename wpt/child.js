// The process that runs one test file, on Node, Deno or Bun. It takes the job as its argument and prints the result as its last line.
import { readFileSync } from 'node:fs';
import process from 'node:process';
import { runInThisContext } from 'node:vm';
import { installGlobals, runInRealm } from './realm.js';
import { readScript } from './upstream.js';

const { implementation, harness, scripts, ...job } = JSON.parse(process.argv[2]);

if (implementation) installGlobals(await import(implementation));

const result = await runInRealm(
  {
    harness: readFileSync(harness, 'utf8'),
    scripts: scripts.map(readScript),
    ...job,
  },
  {
    evaluate: (source, filename) => runInThisContext(source, { filename }),
    watch(report) {
      process.on('unhandledRejection', (reason) => report('Unhandled rejection', reason));
      process.on('uncaughtException', (error) => report('Uncaught exception', error));
    },
  },
);
process.stdout.write(`\n${JSON.stringify(result)}\n`, () => process.exit(0));
