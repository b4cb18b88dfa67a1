import { mustBe } from '../base/errors.js';
import type { SizeFunction } from '../engine/strategy.js';
import { define, defineInterface, toCallback, toDictionary } from './webidl.js';

export type QueuingStrategySize<T = any> = (chunk: T) => number;

/** How much a stream queues before it applies backpressure. */
export interface QueuingStrategy<T = any> {
  /** The total size of chunks at which backpressure starts. */
  highWaterMark?: number;
  /** Measures a chunk. Without it, each counts as 1. */
  size?: QueuingStrategySize<T>;
}

export interface QueuingStrategyInit {
  highWaterMark: number;
}

export interface Strategy {
  highWaterMark: number | undefined;
  size: SizeFunction<any> | undefined;
}

// Arrow functions, because neither may be a constructor.
const byteLengthSize = (chunk: ArrayBufferView): number => chunk.byteLength;
const countSize = (): 1 => 1;
define(byteLengthSize, 'name', 'size');
define(countSize, 'name', 'size');

export function toStrategy(value: unknown): Strategy {
  const members = toDictionary(value, 'A queuing strategy');
  const mark = members.highWaterMark;
  return {
    highWaterMark: mark === undefined ? undefined : +mark,
    size: toCallback(members.size, "A queuing strategy's `size`") as Strategy['size'],
  };
}

/** @spec ExtractHighWaterMark */
export function markOf({ highWaterMark }: Strategy, fallback: number): number {
  if (highWaterMark === undefined) return fallback;
  if (!(highWaterMark >= 0)) throw mustBe('`highWaterMark`', 'a number of 0 or more', highWaterMark, RangeError);
  return highWaterMark;
}

/** Counting is what the engine does without a size function. */
export function sizeOf({ size }: Strategy): Strategy['size'] {
  return size === countSize ? undefined : size;
}

function requiredMark(init: unknown): number {
  const mark = toDictionary(init, 'The argument').highWaterMark;
  if (mark === undefined) throw mustBe('`highWaterMark`', 'a number', mark);
  return +mark;
}

/** A queuing strategy that adds up the `byteLength` of chunks. */
export class ByteLengthQueuingStrategy implements QueuingStrategy<ArrayBufferView> {
  readonly #highWaterMark: number;

  constructor(init: QueuingStrategyInit) {
    this.#highWaterMark = requiredMark(init);
  }

  /** The number of bytes at which backpressure starts. */
  get highWaterMark(): number {
    return this.#highWaterMark;
  }

  /** Returns a chunk's `byteLength`. */
  get size(): QueuingStrategySize<ArrayBufferView> {
    return this.#size();
  }

  // Private, so that calling it checks the brand.
  #size(): QueuingStrategySize<ArrayBufferView> {
    return byteLengthSize;
  }
}

/** A queuing strategy that counts chunks. */
export class CountQueuingStrategy implements QueuingStrategy {
  readonly #highWaterMark: number;

  constructor(init: QueuingStrategyInit) {
    this.#highWaterMark = requiredMark(init);
  }

  /** The number of chunks at which backpressure starts. */
  get highWaterMark(): number {
    return this.#highWaterMark;
  }

  /** Returns 1. */
  get size(): (chunk?: any) => 1 {
    return this.#size();
  }

  // Private, so that calling it checks the brand.
  #size(): () => 1 {
    return countSize;
  }
}

defineInterface(ByteLengthQueuingStrategy, 'ByteLengthQueuingStrategy', ['constructor']);
defineInterface(CountQueuingStrategy, 'CountQueuingStrategy', ['constructor']);
