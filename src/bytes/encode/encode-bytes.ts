import type { ByteChunk } from '../../base/chunk.js';
import { cannot } from '../../base/errors.js';
import { BufferOutput } from './buffer-output.js';
import type { ByteOutput } from './byte-output.js';
import { type CallbackRole, checkCallback, checkResult } from './checks.js';
import { OwnMemory, WriteBuffer } from './write-buffer.js';

const BODY: CallbackRole = { name: 'body', action: 'encode the message' };

/** The memory of calls that have returned. Nested calls need one piece each, and a few are kept for them. */
const spareMemory: OwnMemory[] = [];
const MAX_SPARE = 8;

/**
 * Calls `body`, and returns all that it writes: for a datagram, a payload to compress, or a test. It may be called inside
 * a frame, or inside another call of itself.
 *
 * @param body Must be synchronous. Its output has the writing methods of a `ByteWriter`, and is valid until it returns.
 * @returns The bytes, in a new buffer of exactly their size.
 * @throws What `body` throws, or a TypeError if it returns a promise.
 * @example
 * ```js
 * const bytes = encodeBytes((output) => output.writeUint8(1).writeFrame({ size: 2 }, () => output.writeText('hi')));
 * console.log(bytes.join()); // 1,0,2,104,105
 * ```
 */
export function encodeBytes(body: (output: ByteOutput) => unknown): ByteChunk {
  checkCallback(body, BODY);
  let hasReturned = false;
  const refuseLateWrite = (): void => {
    if (hasReturned) throw cannot('write', 'an output is valid only until its call of encodeBytes returns');
  };
  const memory = spareMemory.pop() ?? new OwnMemory();
  const buffer = new WriteBuffer(refuseLateWrite, memory);
  const output = new BufferOutput(buffer);
  try {
    checkResult(body(output), output, BODY);
    return buffer.takeCopy();
  } finally {
    hasReturned = true;
    buffer.clear();
    if (spareMemory.length < MAX_SPARE) spareMemory.push(memory);
  }
}
