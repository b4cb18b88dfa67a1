import { mustBe } from './errors.js';
import { apply, getterOf } from './intrinsics.js';

/** Checks that an optional `signal` is a real AbortSignal. */
export function toSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  try {
    apply(getterOf(AbortSignal.prototype, 'aborted'), signal, []);
  } catch {
    throw mustBe('The option `signal`', 'an AbortSignal', signal);
  }
  return signal as AbortSignal;
}

/** Calls `listener` when `signal` aborts, but not for an event that was only dispatched. Returns how to stop listening. */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  const onEvent = (): void => {
    if (signal.aborted) listener();
  };
  signal.addEventListener('abort', onEvent);
  return () => signal.removeEventListener('abort', onEvent);
}
