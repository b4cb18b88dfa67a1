import { cannot, mustBe, toDictionary, toSignal } from '../../../src/internal.js';
import { abortError } from '../shared/errors.js';

/** The options that every function that opens or accepts connections takes, besides those of Node. */
export interface CommonConnectionOptions {
  /**
   * How many received bytes may wait unread before the socket is paused. A paused socket does not notice the peer's
   * end or a reset. The default is 16 KiB.
   */
  highWaterMark?: number;
  /**
   * After a closing connection has sent everything, it waits for the peer's end until the peer has been silent for
   * this many milliseconds. The default is 2,000.
   */
  lingerTimeout?: number;
  /** The longest that a closing connection waits for the peer's end, in milliseconds. The default is 30,000. */
  maxLingerTime?: number;
}

/** The common options, checked and with their defaults. All the connections of a server share one such object. */
export type Limits = Readonly<Required<CommonConnectionOptions>>;

const DEFAULT_LIMITS: Limits = { highWaterMark: 16384, lingerTimeout: 2000, maxLingerTime: 30_000 };
/** A timer with a longer delay would fire at once. */
const MAX_DELAY = 2 ** 31 - 1;

function toDelay(value: unknown, name: string): number {
  if (typeof value === 'number' && value >= 0) return Math.min(value, MAX_DELAY);
  const Type = typeof value === 'number' ? RangeError : TypeError;
  throw mustBe(`The option \`${name}\``, 'a number of milliseconds of 0 or more', value, Type);
}

/** Checks the common options. A bad `highWaterMark` is left to Node, which refuses or ignores it. */
export function limitsOf(options: CommonConnectionOptions, defaults = DEFAULT_LIMITS): Limits {
  const { highWaterMark, lingerTimeout, maxLingerTime } = options;
  if ((highWaterMark ?? lingerTimeout ?? maxLingerTime) === undefined) return defaults;
  return {
    highWaterMark: highWaterMark! >= 0 ? Math.max(1, highWaterMark!) : defaults.highWaterMark,
    lingerTimeout: toDelay(lingerTimeout ?? defaults.lingerTimeout, 'lingerTimeout'),
    maxLingerTime: toDelay(maxLingerTime ?? defaults.maxLingerTime, 'maxLingerTime'),
  };
}

/** Checks the option `signal`, and throws if it has aborted. */
export function liveSignal(option: unknown): AbortSignal | undefined {
  const signal = toSignal(option);
  if (signal?.aborted) throw abortError(signal);
  return signal;
}

/** Checks a client's options, and returns those that Node gets apart from those that the connection keeps. */
export function splitClientOptions<O extends CommonConnectionOptions & { allowHalfOpen?: boolean }>(
  given: O,
): { nodeOptions: O; limits: Limits; signal: AbortSignal | undefined } {
  const { signal, onread, socket, ...rest } = toDictionary(given as O & Record<string, unknown>, 'The options');
  if (onread !== undefined) throw cannot('connect with `onread`', 'the bytes go to `readable`. Use a ByteReader on it');
  if (socket !== undefined) throw cannot('connect with `socket`', 'use `startTls` to run TLS over a connection');
  // Node documents `readable` and `writable` as ignored here, but false would keep that side from ever ending.
  const nodeOptions = { ...rest, allowHalfOpen: rest.allowHalfOpen ?? true, readable: undefined, writable: undefined };
  return { nodeOptions: nodeOptions as unknown as O, limits: limitsOf(rest), signal: liveSignal(signal) };
}
