import type { Operation } from './operation.js';

/** The operations of a reader in the order of their turns. Adding or removing one takes constant time. */
export class OperationList {
  first: Operation<any> | undefined = undefined;
  private last: Operation<any> | undefined = undefined;
  private irreversibleCount = 0;

  /** Whether an operation that cannot be rewound has yet to finish. */
  get hasIrreversible(): boolean {
    return this.irreversibleCount > 0;
  }

  /** The innermost operation whose callback is running, if there is one. */
  get yielding(): Operation<any> | undefined {
    let operation = this.first;
    while (operation !== undefined && !operation.isYielding) operation = operation.overtook;
    return operation;
  }

  /** Adds `operation` behind all others, except those that yield to it and those behind them. */
  add(operation: Operation<any>): void {
    const next = (operation.overtook = this.yielding);
    this.link(next === undefined ? this.last : next.previous, operation);
    this.link(operation, next);
    if (operation.irreversible) this.irreversibleCount++;
  }

  remove(operation: Operation<any>): void {
    this.link(operation.previous, operation.next);
    operation.previous = operation.next = undefined;
    if (operation.irreversible) this.irreversibleCount--;
  }

  private link(previous: Operation<any> | undefined, next: Operation<any> | undefined): void {
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
  }
}
