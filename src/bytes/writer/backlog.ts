import { Queue } from '../../base/queue.js';
import { Bytes } from '../../base/views.js';

/** A chunk of at least this many bytes is kept as it is, since the objects that hold it are small beside it. */
const MIN_UNPACKED = 1024;
/** The size of a pack, and of the length in front of each chunk in it. */
const PACK_SIZE = 4096;
const PREFIX_SIZE = 2;

/** Short chunks side by side, each behind its length. Those from `start` to `end` have yet to be taken. */
class Pack {
  private readonly bytes = new Bytes(PACK_SIZE);
  private start = 0;
  private end = 0;

  get isEmpty(): boolean {
    return this.start === this.end;
  }

  hasRoomFor(chunk: Uint8Array): boolean {
    return this.end + PREFIX_SIZE + chunk.length <= PACK_SIZE;
  }

  push(chunk: Uint8Array): void {
    const { bytes, end } = this;
    bytes[end] = chunk.length >> 8;
    bytes[end + 1] = chunk.length;
    bytes.set(chunk, end + PREFIX_SIZE);
    this.end += PREFIX_SIZE + chunk.length;
  }

  shift(): Uint8Array {
    const { bytes, start } = this;
    this.start += PREFIX_SIZE + ((bytes[start] << 8) | bytes[start + 1]);
    return bytes.slice(start + PREFIX_SIZE, this.start);
  }
}

/** A queue of chunks whose memory follows their bytes, however short they are. Each comes out in a buffer of its own. */
export class Backlog {
  private readonly entries = new Queue<Pack | Uint8Array>();

  get isEmpty(): boolean {
    return this.entries.length === 0;
  }

  push(chunk: Uint8Array): void {
    const { entries } = this;
    const last = entries.length > 0 ? entries.at(entries.length - 1) : undefined;
    if (last instanceof Pack && last.hasRoomFor(chunk)) return last.push(chunk);
    if (chunk.length >= MIN_UNPACKED) return entries.push(chunk);
    const pack = new Pack();
    pack.push(chunk);
    entries.push(pack);
  }

  /** Removes the first chunk. The backlog must not be empty. */
  shift(): Uint8Array {
    const first = this.entries.first!;
    const chunk = first instanceof Pack ? first.shift() : first;
    if (!(first instanceof Pack) || first.isEmpty) this.entries.shift();
    return chunk;
  }

  clear(): void {
    this.entries.clear();
  }
}
