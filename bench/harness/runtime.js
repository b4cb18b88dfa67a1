import { spawn } from 'node:child_process';
import { arch, cpus, platform } from 'node:os';

const { Bun, Deno } = globalThis;

// `node:stream/iter`, one of the peers, is behind a flag in the versions of Node that have it.
const NODE_FLAGS = [
  '--expose-gc',
  ...['--experimental-stream-iter'].filter((flag) => process.allowedNodeEnvironmentFlags.has(flag)),
];

export function describeMachine() {
  const runtime = Bun ? `Bun ${Bun.version}` : Deno ? `Deno ${Deno.version.deno}` : `Node ${process.versions.node}`;
  return `${runtime}, ${platform()} ${arch()}, ${cpus().length} x ${cpus()[0]?.model ?? 'unknown processor'}`;
}

/** Starts a script in a new process of the runtime that runs this one, with piped stdio and a collector to call. */
export function spawnScript(script, args) {
  const flags = Bun ? [] : Deno ? ['run', '--allow-all', '--v8-flags=--expose-gc'] : NODE_FLAGS;
  return spawn(process.execPath, [...flags, script, ...args], { env: { ...process.env, NO_COLOR: '1' } });
}

/** Resolves to `process.memoryUsage()` once garbage, and whatever its finalizers held, is gone. */
export async function settledMemory() {
  if (!Bun && !globalThis.gc) throw new Error('Cannot measure memory without the collector. Add --expose-gc.');
  for (let pass = 0; pass < 3; pass++) {
    await new Promise((resolve) => setTimeout(resolve, 5));
    if (Bun) Bun.gc(true);
    else globalThis.gc();
  }
  return process.memoryUsage();
}
