const BLOCK = 64 * 1024;
const PERIOD = 3 * BLOCK;

// Every byte stream in the benchmarks repeats these pseudo-random bytes, so its position says what a byte must be.
const pattern = new Uint8Array(PERIOD);
for (let index = 0, state = 1; index < PERIOD; index++) {
  state = (Math.imul(state, 1664525) + 1013904223) | 0;
  pattern[index] = state >>> 24;
}

/** One period of the pattern in Uint8Arrays of `size` bytes, each with memory of its own. `size` must divide 64 KiB. */
export function patternArrays(size) {
  return Array.from({ length: PERIOD / size }, (_, index) => pattern.slice(index * size, (index + 1) * size));
}

/** The same in Node's Buffers. */
export function patternBlocks(size = BLOCK) {
  return patternArrays(size).map(({ buffer }) => Buffer.from(buffer));
}

/**
 * Follows a stream of the pattern, however it is cut into chunks. A thorough check compares every byte. The other
 * kind is for timed runs, and compares the first and the last byte of each chunk.
 */
export class PatternCheck {
  received = 0;
  #position = 0;
  #thorough;

  constructor(thorough) {
    this.#thorough = thorough;
  }

  take(chunk, length = chunk.length) {
    if (length === 0) return;
    const position = this.#position;
    let right = chunk[0] === pattern[position] && chunk[length - 1] === pattern[(position + length - 1) % PERIOD];
    if (this.#thorough) {
      for (let index = 0; right && index < length; index++)
        right = chunk[index] === pattern[(position + index) % PERIOD];
    }
    if (!right) throw new Error(`Wrong data in the ${length} bytes from offset ${this.received}`);
    this.#position = (position + length) % PERIOD;
    this.received += length;
  }

  end(expected) {
    if (this.received !== expected) throw new Error(`Received ${this.received} bytes of ${expected}`);
  }
}
