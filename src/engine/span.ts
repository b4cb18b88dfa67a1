import { isolate } from '../base/intrinsics.js';
import { Bytes } from '../base/views.js';

/**
 * Whose memory the bytes of a span lie in. That decides who may see it, write to it and use it again.
 *
 * | Owner   | The memory is                       | A reader gets | Decoders see it | Written around | Once read, it is used |
 * | ------- | ----------------------------------- | ------------- | --------------- | -------------- | --------------------- |
 * | Queue   | A chunk that the stream was given   | The chunk     | Yes             | No             | Never again           |
 * | Scratch | What the source was lent to fill    | A copy        | As Stream's     | Before, behind | By this stream        |
 * | Stream  | The stream's own buffer             | A copy        | Yes             | Before, behind | By this stream        |
 * | Caller  | Under a caller's views or result    | A copy        | Yes             | Behind         | Never again           |
 * | Pool    | A block that all streams share      | A copy        | No              | Behind         | By any stream         |
 * | Source  | The source's, until `copyIn` ends   | A copy        | No              | No             | By the source         |
 */
export const enum Owner {
  Queue,
  Scratch,
  Stream,
  Caller,
  Pool,
  Source,
}

/** A run of queued bytes: `bytes` from `start` to `end`. */
export class Span {
  previous: Span | undefined = undefined;
  next: Span | undefined = undefined;
  private buffer: ArrayBufferLike | undefined = undefined;

  constructor(
    readonly bytes: Uint8Array,
    public start: number,
    public end: number,
    public owner: Owner,
  ) {}

  get length(): number {
    return this.end - this.start;
  }

  /** Whether user code may be shown all the memory under the span. */
  get isVisible(): boolean {
    const { owner } = this;
    return owner === Owner.Stream || owner === Owner.Queue || owner === Owner.Caller;
  }

  /** Whether the memory goes back to the stream's spare buffers once it has been read. */
  get isReused(): boolean {
    return this.owner === Owner.Stream || this.owner === Owner.Scratch;
  }

  /** How many bytes may be written before `start`. */
  get roomBefore(): number {
    return this.isReused ? this.start : 0;
  }

  /** How many bytes may be written from `end` on. */
  get roomBehind(): number {
    return this.owner === Owner.Queue || this.owner === Owner.Source ? 0 : this.bytes.length - this.end;
  }

  /** The first `length` bytes, not copied. */
  view(length: number): Uint8Array {
    const bytes = this.bytes;
    if (length === bytes.length) return bytes;
    return new Bytes((this.buffer ??= bytes.buffer), bytes.byteOffset + this.start, length);
  }
}

isolate(Span);
