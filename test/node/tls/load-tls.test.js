import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { isNode } from '../socket-support.js';

// Only Node tells which of its modules it has loaded.
test.runIf(isNode)('node:tls and node:crypto are loaded on first use, and not by the import', () => {
  const script = `
    const { createTlsServer } = await import('byob-streams/node');
    const loaded = () => ['tls', 'crypto'].filter((name) => process.moduleLoadList.includes('NativeModule ' + name));
    const before = loaded();
    createTlsServer({}, () => {});
    console.log(JSON.stringify([before, loaded()]));`;
  // With `-e`, Node 20 would load node:crypto by itself.
  const [before, after] = JSON.parse(execFileSync(process.execPath, ['--input-type=module'], { input: script }));
  expect(before).toEqual([]);
  expect(after).toContain('tls');
});
