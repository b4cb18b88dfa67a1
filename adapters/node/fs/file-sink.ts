import { Buffer } from 'node:buffer';
import { bytesOfChunk, cannot, mustBe, releaseBlock, type Sink, type SinkController } from '../../../src/internal.js';
import type { OutputFile } from './output-file.js';

/** The most bytes for one `writev`. Node reports their number in 32 bits. */
const MAX_WRITE = 2 ** 30;

/** Cleans up after streams that were dropped before their end. */
const abandoned = new FinalizationRegistry<OutputFile>((file) => file.abandon());

function toBytes(chunk: unknown): Uint8Array {
  if (typeof chunk === 'string') return Buffer.from(chunk);
  try {
    return bytesOfChunk(chunk);
  } catch {
    throw mustBe('A chunk for a file', 'a string or bytes whose buffer is not detached', chunk);
  }
}

/** Writes all the chunks that are queued in one call, and without a copy. */
export class FileSink implements Sink<unknown> {
  readonly recycles = true;
  #file: OutputFile | undefined = undefined;
  /** Whether the stream waits for the answer to a write. */
  #answerDue = false;
  #writing = false;
  /** How many bytes of the first pending write are in the file. */
  #offset = 0;

  /** @param position Where to write the next byte, or undefined for the file's own position. */
  constructor(
    private readonly stream: SinkController,
    opening: Promise<OutputFile>,
    private position: number | undefined,
  ) {
    stream.attach(this);
    opening
      .then(
        (file) => abandoned.register(stream, (this.#file = file), file),
        (error) => stream.error(error),
      )
      .then(() => stream.started());
  }

  write(): void {
    this.#answerDue = true;
    if (!this.#writing) void this.#writeAll();
  }

  async close(): Promise<void> {
    try {
      await this.#file!.commit();
      abandoned.unregister(this.#file!);
    } catch (error) {
      await this.abort();
      throw error;
    }
  }

  async abort(): Promise<void> {
    if (this.#file === undefined) return;
    abandoned.unregister(this.#file);
    await this.#file.abandon();
  }

  async #writeAll(): Promise<void> {
    this.#writing = true;
    // The writes that follow in the same turn join this one.
    await undefined;
    try {
      while (this.#answerDue) {
        const chunks = this.#nextChunks();
        await this.#writeOnce(chunks);
        this.#finishWritten(chunks);
      }
      this.#writing = false;
    } catch (error) {
      await this.abort();
      this.stream.writeFailed(error);
    }
  }

  /** Returns the bytes of the pending writes. A chunk that is not bytes throws only once it is the first. */
  #nextChunks(): Uint8Array[] {
    const writes = this.stream.pendingWrites;
    const chunks: Uint8Array[] = [];
    for (let index = 0, total = 0; index < writes.length; index++) {
      const { chunk, size } = writes.at(index);
      total += size;
      if (index > 0 && total > MAX_WRITE) break;
      try {
        chunks.push(toBytes(chunk));
      } catch (error) {
        if (index === 0) throw error;
        break;
      }
    }
    return chunks;
  }

  /** Writes as much of `chunks` as the file takes in one call. */
  async #writeOnce([first, ...others]: Uint8Array[]): Promise<void> {
    const views = [first!.subarray(this.#offset, this.#offset + MAX_WRITE), ...others].filter(
      (view) => view.length > 0,
    );
    if (views.length === 0) return;
    const { bytesWritten } = await this.#file!.handle.writev(views, this.position);
    if (bytesWritten === 0) throw cannot('write', 'the file took no bytes', Error);
    if (this.position !== undefined) this.position += bytesWritten;
    this.#offset += bytesWritten;
  }

  /** Answers the writes whose bytes are all in the file. After an abort, the stream wants only the first answer. */
  #finishWritten(chunks: Uint8Array[]): void {
    for (const chunk of chunks) {
      if (!this.#answerDue || this.#offset < chunk.length) return;
      this.#offset -= chunk.length;
      this.#answerDue = false;
      releaseBlock(chunk);
      this.stream.wrote();
    }
  }
}
