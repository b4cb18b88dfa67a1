import { Buffer } from 'node:buffer';
import {
  BLOCK_SIZE,
  bytesOfChunk,
  cannot,
  type Failure,
  mustBe,
  releaseBlock,
  type Sink,
  type SinkController,
} from '../../../src/internal.js';
import type { Destination, OutputFile } from './roles.js';

/** The most bytes for one `writev`. Node reports their number in 32 bits. */
const MAX_WRITE = 2 ** 30;

/** Cleans up after streams that were dropped before their end. */
const abandoned = new FinalizationRegistry<OutputFile>((file) => file.abandon());

/** The bytes that were written from such a chunk may be any at all. */
function checkSize(bytes: Uint8Array, size: number): Uint8Array {
  if (bytes.length === size) return bytes;
  throw cannot('write this chunk', 'its buffer was detached or resized before the write had finished');
}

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
  /** The bytes of that write, if it takes more than one call. A string is then encoded only once. */
  #unfinished: Uint8Array | undefined = undefined;
  /** How many bytes of chunks to join in one call. */
  #maxJoined = MAX_WRITE;
  /** The abort that has been asked for, if there is one. */
  #aborted: Failure | undefined = undefined;

  /** @param position Where to write the next byte, or undefined for the file's own position. */
  constructor(
    private readonly stream: SinkController,
    private readonly destination: Destination,
    private position: number | undefined,
  ) {
    stream.attach(this);
    destination.opening
      .then(
        (file) => abandoned.register(stream, (this.#file = file), file),
        (error) => stream.error(this.#reasonFor(error)),
      )
      .then(() => stream.started());
  }

  write(): void {
    this.#answerDue = true;
    if (!this.#writing) void this.#writeAll();
  }

  closeRequested(): void {
    this.destination.closeRequested?.();
  }

  interrupt(reason: unknown): void {
    this.#aborted ??= { reason };
    this.destination.stopWaiting?.(reason);
  }

  pipeAborted(reason: unknown): void {
    this.interrupt(reason);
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

  /** A signal turns the reason `undefined` into an AbortError, but the stream has to fail with the reason itself. */
  #reasonFor(error: unknown): unknown {
    return this.#aborted !== undefined && (error as Error)?.name === 'AbortError' ? this.#aborted.reason : error;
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
      this.stream.writeFailed(this.#reasonFor(error));
    }
  }

  /** Returns the bytes of the pending writes. A chunk that is not bytes throws only once it is the first. */
  #nextChunks(): Uint8Array[] {
    const writes = this.stream.pendingWrites;
    const chunks: Uint8Array[] = [];
    for (let index = 0, total = 0; index < writes.length; index++) {
      const { chunk, size } = writes.at(index);
      total += size;
      if (index > 0 && total > this.#maxJoined) break;
      try {
        chunks.push(checkSize((index === 0 && this.#unfinished) || toBytes(chunk), size));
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
    const bytesWritten = await this.#file!.write(views, this.position);
    if (bytesWritten === 0) throw cannot('write', 'the file took no bytes', Error);
    // A FIFO or a terminal takes little at a time. To offer it the whole queue again and again would take quadratic time.
    if (bytesWritten < views.reduce((total, view) => total + view.length, 0)) this.#maxJoined = BLOCK_SIZE;
    if (this.position !== undefined) this.position += bytesWritten;
    this.#offset += bytesWritten;
  }

  /** Answers the writes whose bytes are all in the file. After an abort, the stream wants only the first answer. */
  #finishWritten(chunks: Uint8Array[]): void {
    for (const chunk of chunks) {
      if (!this.#answerDue) return;
      checkSize(chunk, this.stream.pendingWrites.at(0).size);
      this.#unfinished = this.#offset < chunk.length ? chunk : undefined;
      if (this.#unfinished !== undefined) return;
      this.#offset -= chunk.length;
      this.#answerDue = false;
      releaseBlock(chunk);
      this.stream.wrote();
    }
  }
}
