const KEPT_CAPACITY = 1024;

/**
 * A first-in, first-out queue whose cost does not grow with its length.
 * Most queues here hold one item at a time, so the first sits in a field and the ring is made for the second.
 */
export class Queue<T> {
  length = 0;
  first: T | undefined = undefined;
  private ring: (T | undefined)[] | undefined = undefined;
  private head = 0;

  // The common case of each stands apart from the ring, so that it is small enough to be inlined.
  push(item: T): void {
    if (this.length++ === 0) this.first = item;
    else this.pushBehind(item);
  }

  /** Removes the first item. The queue must not be empty. */
  shift(): T {
    const item = this.first as T;
    this.first = --this.length === 0 ? undefined : this.shiftBehind();
    return item;
  }

  at(index: number): T {
    return (index === 0 ? this.first : this.ring![(this.head + index - 1) & (this.ring!.length - 1)]) as T;
  }

  clear(): void {
    this.length = 0;
    this.first = this.ring = undefined;
  }

  /** Empties the queue, then visits what it held, so that `visit` may use the queue again. */
  drain(visit: (item: T) => void): void {
    const { length, first } = this;
    const ring = this.ring;
    const head = this.head;
    this.clear();
    if (length > 0) visit(first as T);
    for (let index = 0; index < length - 1; index++) visit(ring![(head + index) & (ring!.length - 1)] as T);
  }

  private pushBehind(item: T): void {
    const behind = this.length - 2;
    let ring = this.ring;
    if (ring === undefined || behind === ring.length) {
      const grown = new Array<T | undefined>(behind * 2 || 4);
      for (let index = 0; index < behind; index++) grown[index] = this.at(index + 1);
      ring = this.ring = grown;
      this.head = 0;
    }
    ring[(this.head + behind) & (ring.length - 1)] = item;
  }

  private shiftBehind(): T | undefined {
    const ring = this.ring!;
    const head = this.head;
    const item = ring[head];
    ring[head] = undefined;
    this.head = (head + 1) & (ring.length - 1);
    if (this.length === 1 && ring.length > KEPT_CAPACITY) this.ring = undefined;
    return item;
  }
}

/** Stands for a queue that has not been needed yet, which keeps idle streams small. Nothing is ever pushed to it. */
export const NO_QUEUE = new Queue<any>();
