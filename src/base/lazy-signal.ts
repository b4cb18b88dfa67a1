import { cannot } from './errors.js';

/** An AbortSignal that is made only when somebody asks for it, because making one is costly. */
export class LazySignal {
  #controller: AbortController | undefined = undefined;
  #abort: { reason: unknown } | undefined = undefined;

  /** @param action What fails in a runtime without AbortController, as in `Cannot ${action}`. */
  get(action: string): AbortSignal {
    if (this.#controller === undefined) {
      if (typeof AbortController !== 'function') {
        throw cannot(action, 'this runtime has no AbortController. Load a polyfill for it');
      }
      this.#controller = new AbortController();
      if (this.#abort !== undefined) this.#controller.abort(this.#abort.reason);
    }
    return this.#controller.signal;
  }

  abort(reason: unknown): void {
    this.#abort ??= { reason };
    this.#controller?.abort(reason);
  }
}
