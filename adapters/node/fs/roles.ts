// What the source and the sink need of a file, whatever its kind.
import type { Stats } from 'node:fs';

/** A file of any kind, ready to be read. */
export interface OpenFile {
  /** Reads up to `length` bytes to the start of `view`. A position of null is the file's current one. */
  read(view: Uint8Array, length: number, position: number | null): Promise<number>;
  /** Ends a read that could wait for ever. */
  interrupt?(): void;
  close(): Promise<void>;
}

/** A regular file that can be read at any offset, and more than once, without anybody noticing. */
export interface SeekableFile extends OpenFile {
  /** The size that the file reported when it was opened. */
  readonly initialSize: number;
  readv(views: Uint8Array[], position: number): Promise<number>;
  stat(): Promise<Stats>;
}

/** A file that is open for writing. */
export interface OutputFile {
  /** Writes some of `views`, and resolves with how many bytes. Without a position, it writes at the file's own. */
  write(views: Uint8Array[], position: number | undefined): Promise<number>;
  /** Finishes the file after its last write. If that fails, `abandon` follows. */
  commit(): Promise<void>;
  /** Cleans up after a failure or an abort. It never rejects, so that it hides no earlier error. */
  abandon(): Promise<void>;
}

/** Where a sink writes. It exists before the file is open. */
export interface Destination {
  readonly opening: Promise<OutputFile>;
  /** Fails an open or a write that waits for another process, now or later. */
  stopWaiting?(reason: unknown): void;
  /** Is told that the stream's `close` was called. `commit` or `abandon` follows, unless the file fails to open. */
  closeRequested?(): void;
}
