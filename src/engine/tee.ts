import { Deferred, follow, type Outcome } from '../base/deferred.js';
import { microtask } from '../base/schedule.js';
import { pulled, type ReadableEngine } from './readable.js';
import type { ReadRequest, Source } from './roles.js';
import { ValueEngine } from './values.js';

/** One of the two streams that a tee feeds. */
export class Branch<E extends ReadableEngine> implements Source {
  canceled = false;
  reason: unknown = undefined;
  /** Whether it pulled while the tee was reading. */
  readAgain = false;

  constructor(
    readonly tee: Tee<any, E>,
    readonly stream: E,
  ) {
    stream.attach(this);
    microtask(pulled, stream);
  }

  pull(): void {
    this.tee.readFor(this);
    microtask(pulled, this.stream);
  }

  cancel(reason: unknown): Promise<void> {
    this.canceled = true;
    this.reason = reason;
    return this.tee.branchCanceled();
  }
}

/** What the tees of values and of bytes share. A tee is its source's reader and only read request. */
export abstract class Tee<T, E extends ReadableEngine<T>> implements ReadRequest<T>, Outcome {
  readonly left: Branch<E>;
  readonly right: Branch<E>;
  private readonly canceled = new Deferred();
  private reading = false;
  private reports = 0;
  private held: T | undefined = undefined;

  constructor(
    protected readonly source: E,
    left: E,
    right: E,
  ) {
    this.left = new Branch(this, left);
    this.right = new Branch(this, right);
    source.lock(this, 'tee');
  }

  /** Starts the read that `branch` asked for. */
  protected abstract read(branch: Branch<E>): void;
  protected abstract distribute(chunk: T): void;
  protected abstract closeBranches(chunk?: T): void;

  readFor(branch: Branch<E>): void {
    if (this.reading) {
      branch.readAgain = true;
    } else {
      this.reading = true;
      this.read(branch);
    }
  }

  branchCanceled(): Promise<void> {
    const { left, right } = this;
    if (left.canceled && right.canceled) follow(this.canceled, this.source.cancel([left.reason, right.reason]));
    return this.canceled.promise;
  }

  /** The chunk waits a microtask, as an error does: one that has already happened must reach the branches first. */
  chunk(chunk: T): void {
    this.held = chunk;
    microtask(Tee.forward, this);
  }

  close(chunk?: T): void {
    this.reading = false;
    this.closeBranches(chunk);
    this.sourceEnded();
  }

  error(): void {
    this.reading = false;
  }

  resolve(): void {}

  /** Of several reports of the source's error, the last one counts. */
  reject(reason: unknown): void {
    const report = ++this.reports;
    microtask(() => {
      if (report !== this.reports) return;
      this.errorBranches(reason);
      this.sourceEnded();
    });
  }

  private errorBranches(reason: unknown): void {
    this.left.stream.error(reason);
    this.right.stream.error(reason);
  }

  private sourceEnded(): void {
    if (!this.left.canceled || !this.right.canceled) this.canceled.resolve();
  }

  private static forward(tee: Tee<any, any>): void {
    const { left, right } = tee;
    const chunk = tee.held;
    tee.held = undefined;
    left.readAgain = right.readAgain = false;
    try {
      tee.distribute(chunk);
    } catch (error) {
      // There was no memory for the copy.
      tee.errorBranches(error);
      return follow(tee.canceled, tee.source.cancel(error));
    }
    tee.reading = false;
    if (left.readAgain) tee.readFor(left);
    else if (right.readAgain) tee.readFor(right);
  }
}

/**
 * A branch that was cancelled is closed, and so ignores what it is given.
 * @spec ReadableStreamDefaultTee
 */
export class ValueTee<T> extends Tee<T, ValueEngine<T>> {
  constructor(source: ValueEngine<T>) {
    super(source, new ValueEngine(1), new ValueEngine(1));
  }

  protected read(): void {
    this.source.read(this);
  }

  protected distribute(chunk: T): void {
    this.left.stream.enqueue(chunk);
    this.right.stream.enqueue(chunk);
  }

  protected closeBranches(): void {
    this.left.stream.close();
    this.right.stream.close();
  }
}
