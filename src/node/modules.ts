// Node's modules, each fetched at its first use. This folder is part of `byob-streams/bytes`, which cannot import them.
import type * as buffer from 'node:buffer';
import type * as net from 'node:net';
import type * as stream from 'node:stream';
import type * as timers from 'node:timers';
import { nodeModule } from '../base/host.js';

function lazily<T>(id: string): () => T {
  let module: T | undefined;
  return () => (module ??= nodeModule(id) as T);
}

export const nodeBuffer = /* @__PURE__ */ lazily<typeof buffer>('node:buffer');
export const nodeNet = /* @__PURE__ */ lazily<typeof net>('node:net');
export const nodeProcess = /* @__PURE__ */ lazily<NodeJS.Process>('node:process');
export const nodeStream = /* @__PURE__ */ lazily<typeof stream>('node:stream');
export const nodeTimers = /* @__PURE__ */ lazily<typeof timers>('node:timers');

/** Whether this runtime has Node's modules. The functions above may be called only if it does. */
export function hasNodeModules(): boolean {
  return nodeProcess() !== undefined;
}
