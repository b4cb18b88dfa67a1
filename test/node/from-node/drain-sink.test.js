import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { toText } from 'byob-streams/bytes';
import { expect, onTestFinished, test } from 'vitest';

const isNode = process.versions.deno === undefined && process.versions.bun === undefined;

test.runIf(isNode)('a broken stdout fails the stream, even if its `write` drops the callback', async () => {
  const script = `import('byob-streams/node').then(async ({ fromNodeWritable }) => {
    const { write } = process.stdout;
    process.stdout.write = (chunk) => write.call(process.stdout, chunk);
    const writer = fromNodeWritable(process.stdout).getWriter();
    try {
      for (;;) await writer.write('x'.repeat(100_000));
    } catch (error) {
      console.error(error.syscall, process.stdout.listenerCount('error'));
    }
  });`;
  const child = spawn(process.execPath, ['--eval', script]);
  onTestFinished(() => void child.kill());
  child.stdout.destroy();
  expect(await Promise.all([toText(child.stderr), once(child, 'exit')])).toEqual(['write 0\n', [0, null]]);
});
