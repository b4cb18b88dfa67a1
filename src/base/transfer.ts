import { apply } from './intrinsics.js';
import { byteLengthOf, Bytes } from './views.js';

type Host = { process?: { getBuiltinModule?(id: string): { isMarkedAsUntransferable?(value: object): boolean } } };

const nativeTransfer: (() => ArrayBuffer) | undefined = ArrayBuffer.prototype.transfer;
const clone: typeof structuredClone | undefined = globalThis.structuredClone;
let isPinned: ((buffer: ArrayBuffer) => boolean) | undefined;

/** Node 22 lets `transfer()` detach its Buffer pool, which breaks the process. Asking this way shows bundlers no import. */
function findPinCheck(): (buffer: ArrayBuffer) => boolean {
  return (
    (globalThis as Host).process?.getBuiltinModule?.('node:worker_threads')?.isMarkedAsUntransferable ?? (() => false)
  );
}

/** Moves the contents to a new buffer. If the runtime refuses, it either throws or leaves `buffer` attached. */
function move(buffer: ArrayBuffer): ArrayBuffer {
  if (nativeTransfer !== undefined) {
    return (isPinned ??= findPinCheck())(buffer) ? buffer : apply(nativeTransfer, buffer, []);
  }
  if (clone !== undefined) return clone(buffer, { transfer: [buffer] });
  // Sandboxes such as jsdom hide both. Posting the buffer to nowhere still detaches it.
  const copy = new Bytes(new Bytes(buffer)).buffer;
  const { port1 } = new MessageChannel();
  try {
    port1.postMessage(undefined, [buffer]);
  } finally {
    port1.close();
  }
  return copy;
}

const canDetach = nativeTransfer !== undefined || clone !== undefined || typeof MessageChannel === 'function';

/**
 * Detaches `buffer` and returns a new one with its memory. A realm with no means to detach gets a copy.
 * @param action What failed, for the error: `Cannot ${action}`.
 * @param cure What to do instead.
 * @spec TransferArrayBuffer
 */
export function transfer(buffer: ArrayBuffer, action = 'take this view', cure = ''): ArrayBuffer {
  if (!canDetach) return new Bytes(new Bytes(buffer)).buffer;
  let cause: unknown;
  try {
    const moved = move(buffer);
    // Node 20 copies what it cannot transfer, and says nothing.
    if (byteLengthOf(buffer) === 0) return moved;
  } catch (error) {
    cause = error;
  }
  throw new TypeError(
    `Cannot ${action}: its buffer cannot be transferred, as with WebAssembly memory or Node's Buffer pool.${cure}`,
    cause === undefined ? undefined : { cause },
  );
}
