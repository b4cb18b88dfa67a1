import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { isNode } from '../socket-support.js';

// Only Node tells which of its modules it has loaded.
test.runIf(isNode)('node:tls is loaded by the first function that needs it, and not by the import', () => {
  const script = `
    const { createTlsServer } = await import('byob-streams/node');
    const isLoaded = () => process.moduleLoadList.includes('NativeModule tls');
    const before = isLoaded();
    createTlsServer({}, () => {});
    console.log(JSON.stringify([before, isLoaded()]));`;
  expect(JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', script]))).toEqual([false, true]);
});
