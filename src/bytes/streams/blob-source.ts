import { BLOCK_SIZE } from '../../base/blocks.js';
import { Bytes } from '../../base/views.js';
import { DirectEngine } from '../../engine/direct.js';
import type { ByteProducer, DirectSource } from '../../engine/roles.js';
import { unexpectedEnd } from '../errors.js';

/** What is needed of a Blob or a File, of any realm or implementation. */
export interface BlobLike {
  readonly size: number;
  slice(start: number, end: number): BlobLike;
  arrayBuffer(): Promise<ArrayBuffer>;
  stream?(): unknown;
}

/** In a browser each slice costs a call to another process, which only a large one makes up for. */
const MAX_SLICE = 64 * BLOCK_SIZE;

export function isBlob(value: any): value is BlobLike {
  return typeof value?.arrayBuffer === 'function' && typeof value.slice === 'function' && value.size >= 0;
}

/**
 * Whether the size says where the bytes end. A File that cannot be read may have a size of 0, and only a read brings out
 * its error. So does Bun's Blob of a device, and that of a pipe has an infinite size.
 */
export function hasKnownSize({ size }: BlobLike): boolean {
  return size > 0 && size < Infinity;
}

/** Reads a Blob in slices, which grow for as long as nothing is skipped. */
class BlobSource implements DirectSource {
  private position = 0;
  private sliceSize = BLOCK_SIZE;
  private readonly size: number;

  constructor(
    private readonly stream: ByteProducer,
    private readonly blob: BlobLike,
  ) {
    this.size = blob.size;
  }

  get expectedLength(): number {
    return this.size - this.position;
  }

  pull(): void {
    const rest = this.expectedLength;
    const { skippable } = this.stream;
    if (rest <= 0) this.stream.end();
    else if (skippable > 0) this.skip(Math.min(skippable, rest));
    else void this.read(Math.min(this.sliceSize, rest));
  }

  /** A Blob holds nothing that could be released. */
  cancel(): void {}

  private skip(count: number): void {
    this.position += count;
    this.sliceSize = BLOCK_SIZE;
    this.stream.skipped(count);
  }

  private async read(length: number): Promise<void> {
    const { stream, position } = this;
    let bytes: Uint8Array;
    let memory: Uint8Array | undefined;
    try {
      bytes = new Bytes(await this.blob.slice(position, position + length).arrayBuffer());
      if (bytes.length === 0) throw unexpectedEnd(`read the Blob's ${this.size} bytes`, position, 0);
      // A collector would otherwise hold all the slices beside its result.
      if (stream.isCollected) memory = stream.acquireBuffer(bytes.length);
    } catch (error) {
      return stream.error(error);
    }
    this.position += bytes.length;
    this.sliceSize = Math.min(4 * this.sliceSize, MAX_SLICE);
    if (memory === undefined) {
      stream.enqueue(bytes);
      stream.pulled();
    } else {
      memory.set(bytes);
      stream.commit(bytes.length);
    }
  }
}

/** Makes a byte stream of a Blob whose size is known. */
export function blobEngine(blob: BlobLike): DirectEngine {
  const stream = new DirectEngine();
  stream.attach(new BlobSource(stream, blob));
  stream.pulled();
  return stream;
}
