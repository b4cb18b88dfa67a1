import { clearTimeout, setImmediate, setTimeout } from 'node:timers';

/** Resolves when `promise` does, or after `milliseconds` if that is sooner. It leaves no timer behind. */
export function within(milliseconds: number, promise: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds);
    promise.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}

/** Resolves once the event loop has polled for input. A single immediate may run before that. */
export function afterPoll(): Promise<void> {
  return new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}
