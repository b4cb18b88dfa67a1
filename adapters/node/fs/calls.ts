// Ways to call the file system.
import { setTimeout } from 'node:timers';

/** The longest pause between two attempts, in milliseconds. */
const MAX_PAUSE = 25;

export interface RetryLimits {
  /** Once it has aborted, no further attempt is made, and its reason is the error. */
  signal?: AbortSignal;
  /** After this many milliseconds, the error of the last attempt stands. */
  timeout?: number;
}

/** Calls a function of `fs` that takes a callback. */
export function call<T = void>(start: (done: (error: Error | null, result?: T) => void) => void): Promise<T> {
  return new Promise((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result as T))));
}

/** Whether `error` has one of Node's `codes`. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | undefined)?.code as string);
}

/**
 * Repeats `attempt` for as long as it fails with one of `codes`. This waits for what no event announces, without holding
 * a thread of the pool. Each pause is an eighth of the time so far, so that a short wait grows by little.
 */
export async function retry<T>(attempt: () => Promise<T>, codes: string[], limits: RetryLimits): Promise<T> {
  const { signal, timeout = Infinity } = limits;
  for (let waited = 0; ;) {
    try {
      return await attempt();
    } catch (error) {
      if (!hasCode(error, ...codes) || waited >= timeout) throw error;
    }
    const pause = Math.min(MAX_PAUSE, Math.max(1, Math.floor(waited / 8)));
    await new Promise((resolve) => setTimeout(resolve, pause));
    waited += pause;
    signal?.throwIfAborted();
  }
}
