import { toDictionary } from '../base/dictionary.js';
import { mustBe } from '../base/errors.js';
import type { SizeFunction } from '../engine/strategy.js';
import { define, defineInterface, toCallback } from './webidl.js';

/** Measures a chunk. It must return a finite number of 0 or more. */
export type QueuingStrategySize<T = any> = (chunk: T) => number;

/** How much a stream queues before it applies backpressure. */
export interface QueuingStrategy<T = any> {
  /** The total size of chunks at which backpressure starts. */
  highWaterMark?: number;
  /** Measures a chunk. Without it, each counts as 1. */
  size?: QueuingStrategySize<T>;
}

/** The argument of the two built-in strategies. */
export interface QueuingStrategyInit {
  /** The total size of chunks at which backpressure starts. */
  highWaterMark: number;
}

/** A queuing strategy whose members have been read and converted. */
interface Strategy {
  highWaterMark: number | undefined;
  size: SizeFunction<any> | undefined;
}

// These are arrow functions, because the standard forbids calling them with `new`.
const byteLengthSize = (chunk: ArrayBufferView): number => chunk.byteLength;
const countSize = (): 1 => 1;
define(byteLengthSize, 'name', 'size');
define(countSize, 'name', 'size');

export function toStrategy(value: unknown): Strategy {
  const members = toDictionary(value, 'A queuing strategy');
  const given = members.highWaterMark;
  return {
    highWaterMark: given === undefined ? undefined : +given,
    size: toCallback(members.size, "A queuing strategy's `size`") as Strategy['size'],
  };
}

/** @spec ExtractHighWaterMark */
export function highWaterMarkOf({ highWaterMark }: Strategy, fallback: number): number {
  if (highWaterMark === undefined) return fallback;
  if (!(highWaterMark >= 0)) throw mustBe('`highWaterMark`', 'a number of 0 or more', highWaterMark, RangeError);
  return highWaterMark;
}

/** Returns undefined for a CountQueuingStrategy too, because an engine counts faster without a function. */
export function sizeOf({ size }: Strategy): Strategy['size'] {
  return size === countSize ? undefined : size;
}

function requiredHighWaterMark(init: unknown): number {
  const given = toDictionary(init, 'The argument').highWaterMark;
  if (given === undefined) throw mustBe('`highWaterMark`', 'a number', given);
  return +given;
}

/**
 * A queuing strategy that adds up the `byteLength` of chunks.
 * @example
 * ```ts
 * const writer = new WritableStream<Uint8Array>({}, new ByteLengthQueuingStrategy({ highWaterMark: 1024 })).getWriter();
 * writer.write(new Uint8Array(24));
 * console.log(writer.desiredSize); // => 1000
 * ```
 */
export class ByteLengthQueuingStrategy implements QueuingStrategy<ArrayBufferView> {
  readonly #highWaterMark: number;

  /** Makes a strategy with the given high-water mark. */
  constructor(init: QueuingStrategyInit) {
    this.#highWaterMark = requiredHighWaterMark(init);
  }

  /** The number of bytes at which backpressure starts. */
  get highWaterMark(): number {
    return this.#highWaterMark;
  }

  /** A function that returns a chunk's `byteLength`. */
  get size(): QueuingStrategySize<ArrayBufferView> {
    return this.#size();
  }

  // The getter calls a private method so that it throws for an object of another class.
  #size(): QueuingStrategySize<ArrayBufferView> {
    return byteLengthSize;
  }
}

/**
 * A queuing strategy that counts chunks.
 * @example
 * ```ts
 * const writer = new WritableStream<string>({}, new CountQueuingStrategy({ highWaterMark: 4 })).getWriter();
 * writer.write('one');
 * console.log(writer.desiredSize); // => 3
 * ```
 */
export class CountQueuingStrategy implements QueuingStrategy {
  readonly #highWaterMark: number;

  /** Makes a strategy with the given high-water mark. */
  constructor(init: QueuingStrategyInit) {
    this.#highWaterMark = requiredHighWaterMark(init);
  }

  /** The number of chunks at which backpressure starts. */
  get highWaterMark(): number {
    return this.#highWaterMark;
  }

  /** A function that returns 1 for any chunk. */
  get size(): (chunk?: any) => 1 {
    return this.#size();
  }

  // The getter calls a private method so that it throws for an object of another class.
  #size(): () => 1 {
    return countSize;
  }
}

defineInterface(ByteLengthQueuingStrategy, 'ByteLengthQueuingStrategy', ['constructor']);
defineInterface(CountQueuingStrategy, 'CountQueuingStrategy', ['constructor']);
