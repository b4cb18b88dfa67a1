import { mustBe } from './errors.js';
import { nodeModule } from './host.js';
import { implementsInterface } from './implements.js';

/** Checks that an optional `signal` is an AbortSignal. */
export function toSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || implementsInterface(signal, 'AbortSignal', 'aborted')) return signal as AbortSignal;
  throw mustBe('The option `signal`', 'an AbortSignal', signal);
}

/** Why `signal` was aborted. Signals that predate `reason`, such as React Native's, give an AbortError. */
export function abortReason({ reason }: AbortSignal): unknown {
  return reason === undefined ? Object.assign(new Error('The operation was aborted.'), { name: 'AbortError' }) : reason;
}

type AddListener = (signal: AbortSignal, listener: () => void) => void;

/** It is found at the first use, and is false if the runtime has none. */
let addUnstoppable: AddListener | false | undefined;

/**
 * Node and Bun can add a listener that `stopImmediatePropagation()` does not skip. Deno and workerd have the same
 * function, but theirs adds a plain listener, so it is tried.
 */
function findAddUnstoppable(): AddListener | false {
  const add = nodeModule<{ addAbortListener: AddListener }>('node:events')?.addAbortListener;
  if (add === undefined) return false;
  const controller = new AbortController();
  let wasCalled = false;
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  add(controller.signal, () => (wasCalled = true));
  controller.abort();
  return wasCalled && add;
}

/** Elsewhere a dependent signal hears of the abort by an event of its own. Making one is costly, so each is kept. */
const dependents = new WeakMap<AbortSignal, AbortSignal | undefined>();

function dependentOf(signal: AbortSignal): AbortSignal | undefined {
  if (!dependents.has(signal)) dependents.set(signal, (signal.constructor as typeof AbortSignal).any?.([signal]));
  return dependents.get(signal);
}

/**
 * Calls `listener` once when `signal` aborts, even if an earlier listener stops the event, but not for an event that was
 * only dispatched. The signal must not have aborted yet.
 * @returns A function that stops listening.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  addUnstoppable ??= findAddUnstoppable();
  const dependent = addUnstoppable ? undefined : dependentOf(signal);
  const stop = (): void => {
    signal.removeEventListener('abort', onEvent);
    dependent?.removeEventListener('abort', onEvent);
  };
  const onEvent = (): void => {
    // Node's listener is removed by its first event, so a plain one has to wait for the real abort.
    if (!signal.aborted) return signal.addEventListener('abort', onEvent);
    stop();
    listener();
  };
  if (addUnstoppable) addUnstoppable(signal, onEvent);
  else signal.addEventListener('abort', onEvent);
  dependent?.addEventListener('abort', onEvent);
  return stop;
}
