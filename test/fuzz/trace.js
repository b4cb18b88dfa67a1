// What a program saw, as lines of text that two implementations can be compared by.

/** The engine's own message when code trips over its state. No such error may ever reach a user. */
const CRASH = /Cannot (read|set) propert|is not (a function|iterable|defined)|call stack|Cannot perform|Invalid typed/;

export const idle = () => new Promise((resolve) => setImmediate(resolve));

export async function ticks(count) {
  for (let i = 0; i < count; i++) await null;
}

export class Trace {
  lines = [];
  /** Broken rules that hold whatever the other implementation does. */
  faults = [];
  /** From line `at` on, the standard no longer fixes what happens, for the given `reason`. */
  open = undefined;
  #rested = 0;

  add(line) {
    this.lines.push(line);
  }

  /** Notes that no microtask is left. */
  rest() {
    this.#rested = this.lines.push('-- at rest');
  }

  openFromHere(reason) {
    this.open ??= { at: this.lines.length, reason };
  }

  openFromLastRest(reason) {
    if (!(this.open?.at <= this.#rested)) this.open = { at: this.#rested, reason };
  }

  /** A fault if it is ours. The reference crashes where one of the standard's assertions fails. */
  crash(error) {
    this.faults.push(`internal error: ${error?.stack ?? error}`);
    this.openFromHere('the reference crashes');
  }

  /** Errors show by name alone, since their messages are free. Views show their place and their whole buffer. */
  show(value) {
    if (typeof value !== 'object' || value === null) return `${value}`;
    if (value instanceof Error) {
      if (CRASH.test(value.message)) this.crash(value);
      return value.name;
    }
    if (ArrayBuffer.isView(value)) {
      if (value.buffer.byteLength === 0) return 'detached';
      return `${value.constructor.name}(${value.byteOffset}+${value.byteLength} of ${new Uint8Array(value.buffer)})`;
    }
    if (Array.isArray(value)) return `[${value.map((item) => this.show(item))}]`;
    return `{${Object.keys(value).sort()}: ${value.done}, ${this.show(value.value)}}`;
  }
}

/** Compares as far as the standard fixes the result. Gives a report of the first difference, if there is one. */
export function difference(ours, reference) {
  const end = Math.min(ours.open?.at ?? Infinity, reference.open?.at ?? Infinity);
  const length = Math.min(end, Math.max(ours.lines.length, reference.lines.length));
  for (let index = 0; index < length; index++) {
    if (ours.lines[index] === reference.lines[index]) continue;
    const rest = (trace) => trace.lines.slice(index, index + 6).join('\n  ');
    return `both:\n  ${ours.lines.slice(0, index).join('\n  ')}\nours:\n  ${rest(ours)}\nreference:\n  ${rest(reference)}`;
  }
}
