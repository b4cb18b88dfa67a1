import { Bytes } from '../base/views.js';
import { ByteEngine } from './bytes.js';
import { PullIntoDescriptor } from './pull-into.js';
import { type Branch, Tee } from './tee.js';

/**
 * Reads into the memory of the branch that asked, and copies for the other. No user code sees that memory on its way
 * between branch and source, so it is not transferred.
 * @spec ReadableByteStreamTee
 */
export class ByteTee extends Tee<Uint8Array, ByteEngine> {
  /** The branch whose memory the running read uses, if any. */
  private lender: Branch<ByteEngine> | undefined;

  constructor(source: ByteEngine) {
    super(source, new ByteEngine(0), new ByteEngine(0));
  }

  protected read(branch: Branch<ByteEngine>): void {
    const descriptor = branch.stream.nextDescriptor();
    // The standard takes a new reader for the other kind of read, and hears of an error anew.
    const changesReader = (descriptor === undefined) !== (this.lender === undefined);
    if (changesReader && this.source.state === 'errored') this.reject(this.source.storedError);
    this.lender = descriptor && branch;
    if (descriptor === undefined) this.source.read(this);
    else
      this.source.pullInto(
        new PullIntoDescriptor(
          descriptor.buffer,
          descriptor.offset + descriptor.filled,
          descriptor.length - descriptor.filled,
          this,
        ),
      );
  }

  protected distribute(chunk: Uint8Array): void {
    const lender = this.lender;
    const first = lender ?? this.left;
    const second = this.other(first);
    const copy = second.canceled || (first.canceled && lender === undefined) ? chunk : new Bytes(chunk);
    if (lender === undefined) first.stream.enqueue(chunk);
    else if (first.stream.open) respond(first.stream, chunk.length, chunk);
    second.stream.enqueue(copy);
  }

  protected closeBranches(chunk?: Uint8Array): void {
    const first = this.lender ?? this.left;
    const second = this.other(first);
    close(first.stream);
    close(second.stream);
    if (first.stream.state === 'closed') respond(first.stream, 0, chunk);
    if (second.stream.state === 'closed') respond(second.stream, 0);
  }

  private other(branch: Branch<ByteEngine>): Branch<ByteEngine> {
    return branch === this.left ? this.right : this.left;
  }
}

/** Answers the branch's next pull-into descriptor, if it has one. `returned` is that memory as the source gave it back. */
function respond(branch: ByteEngine, count: number, returned?: Uint8Array): void {
  if (branch.nextDescriptor() !== undefined) branch.respond(count, returned?.buffer as ArrayBuffer | undefined);
}

function close(branch: ByteEngine): void {
  try {
    branch.close();
  } catch {
    // The branch was left with part of an element and has errored. That is no concern of the source or the other branch.
  }
}
