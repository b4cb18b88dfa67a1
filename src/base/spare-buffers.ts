import { BLOCK_SIZE } from './blocks.js';
import { Bytes } from './views.js';

/** One buffer of up to this size is worth keeping even while a stream is idle. */
const MAX_SMALL = 4096;
/** How many buffers are put back, by all streams, before a new table takes over. */
const USES_PER_TABLE = 1024;

/** The large spare buffers of several streams. Each stream has at most one for each power of two. */
type Table = WeakMap<SpareBuffers, (Uint8Array | undefined)[]>;

let currentTable: WeakRef<Table> | undefined;
let uses = 0;

const exponentFor = (size: number): number => Math.ceil(Math.log2(size));

/** Whether `length` bytes are too few to be kept for long in a buffer of `capacity` bytes. */
export function isOversized(capacity: number, length: number): boolean {
  return capacity > 16 * length && capacity > MAX_SMALL;
}

/**
 * The buffers that one stream has finished with, and may use again. They never hold another stream's bytes.
 *
 * An idle stream should keep no large buffer, so those are held weakly. A WeakRef to each would not do, because it keeps
 * its target until the microtasks have drained, and a loop that makes streams need never let them. So the WeakRef is to a
 * table, whose entries die with their streams. Busy streams keep moving to a new table, and the old ones are collected.
 */
export class SpareBuffers {
  private small: Uint8Array | undefined = undefined;
  private table: WeakRef<Table> | undefined = undefined;

  /** Returns a buffer of at least `minSize` bytes: a spare one of about `size`, or a new one of exactly that. */
  take(minSize: number, size = 2 ** exponentFor(minSize)): Uint8Array {
    let spare = this.small;
    if (size > MAX_SMALL) {
      const large = this.table?.deref()?.get(this);
      spare = large?.[exponentFor(size)];
      if (spare !== undefined) large![exponentFor(size)] = undefined;
    } else {
      this.small = undefined;
    }
    return spare !== undefined && spare.length >= minSize ? spare : new Bytes(size);
  }

  /**
   * Returns a buffer for `length` bytes and more to come. The room is in proportion to `length`, so that copying takes
   * linear time however the input is cut.
   * @param maxBytes The size past which buffers grow only in small steps.
   */
  takeWithRoom(length: number, maxBytes: number): Uint8Array {
    const minSize = length + Math.ceil(length / 16);
    return this.take(minSize, Math.max(minSize, Math.min(2 ** exponentFor(1.25 * length), maxBytes + 2 * BLOCK_SIZE)));
  }

  /** Takes back a buffer, which nobody writes to until it is taken again. */
  put(buffer: Uint8Array): void {
    if (buffer.length > MAX_SMALL) this.putLarge(buffer);
    else if (buffer.length > (this.small?.length ?? 0)) this.small = buffer;
  }

  /** Leaves all the buffers to whoever still has a view of them. */
  clear(): void {
    this.table?.deref()?.delete(this);
    this.small = this.table = undefined;
  }

  private putLarge(buffer: Uint8Array): void {
    if (typeof WeakRef !== 'function') return;
    const oldTable = this.table?.deref();
    const large = oldTable?.get(this) ?? [];
    large[exponentFor(buffer.length)] = buffer;
    let table = ++uses % USES_PER_TABLE === 0 ? undefined : currentTable?.deref();
    if (table === undefined) currentTable = new WeakRef((table = new WeakMap()));
    if (table !== oldTable) oldTable?.delete(this);
    table.set(this, large);
    this.table = currentTable;
  }
}
