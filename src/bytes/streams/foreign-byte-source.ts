import { ForeignReader, type ReaderProvider } from '../../api/foreign-readable.js';
import { BLOCK_SIZE } from '../../base/blocks.js';
import { resolved } from '../../base/intrinsics.js';
import { microtask } from '../../base/schedule.js';
import type { ByteProducer, DirectSource, ReadRequest } from '../../engine/roles.js';
import { FIRST_READ_SIZE, nextReadSize } from './read-size.js';

/** Reads another implementation's byte stream by BYOB. Our stream's memory goes to its source and back, with no copy. */
export class ForeignByteSource implements DirectSource, ReadRequest<Uint8Array<ArrayBuffer>> {
  private readonly reader: ForeignReader;
  private size = FIRST_READ_SIZE;
  /** The view of the read in flight. */
  private lentView: Uint8Array | undefined = undefined;

  constructor(
    private readonly stream: ByteProducer,
    input: ReaderProvider,
  ) {
    this.reader = new ForeignReader(input, this, () => this.onClosed());
  }

  /** Locks the input if it is a byte stream, and returns whether it is. The standard offers no way to tell but to try. */
  tryLock(): boolean {
    try {
      this.reader.lock(true);
      return true;
    } catch {
      return false;
    }
  }

  pull(): void {
    void this.reader.read((this.lentView = this.stream.acquireTransferable(this.size)));
  }

  cancel(reason: unknown): Promise<unknown> {
    return resolved(this.reader.cancel(reason));
  }

  chunk(bytes: Uint8Array<ArrayBuffer>): void {
    this.lentView = undefined;
    // The source may be user code that passes its view to `crypto.getRandomValues`, which takes no more than 64 KiB.
    this.size = Math.min(nextReadSize(this.size, bytes.length), BLOCK_SIZE);
    this.stream.commit(bytes.length, bytes.buffer);
  }

  close(): void {
    this.lentView = undefined;
    this.stream.end();
  }

  error(reason: unknown): void {
    this.lentView = undefined;
    this.stream.error(reason);
  }

  /**
   * Changing the reader drops a BYOB read that the source has left unanswered. That costs more than all the rest of a
   * small body, so an answer that was given together with the close gets its turn first.
   */
  private onClosed(): void {
    const view = this.lentView;
    if (view !== undefined) microtask(() => view === this.lentView && this.reader.lock(false));
  }
}
