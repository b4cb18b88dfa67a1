import { nodeModule } from './host.js';
import { apply } from './intrinsics.js';
import { byteLengthOf, Bytes } from './views.js';

/** Moves a buffer's contents to a new one. If the runtime refuses, it either throws or leaves `buffer` attached. */
type Move = (buffer: ArrayBuffer) => ArrayBuffer;

const nativeTransfer = ArrayBuffer.prototype.transfer;
const clone = globalThis.structuredClone;
let isPinned: ((buffer: ArrayBuffer) => boolean) | undefined;

/**
 * Node 22 lets `transfer()` detach its Buffer pool, which breaks the process, so Node is asked first. The module that
 * knows takes milliseconds to load, so that waits until now, and it can fail in a realm with patched prototypes.
 */
function moveByTransfer(buffer: ArrayBuffer): ArrayBuffer {
  isPinned ??=
    nodeModule<{ isMarkedAsUntransferable: typeof isPinned }>('node:worker_threads')?.isMarkedAsUntransferable ??
    (() => false);
  return isPinned(buffer) ? buffer : apply(nativeTransfer, buffer, []);
}

function moveByClone(buffer: ArrayBuffer): ArrayBuffer {
  return clone(buffer, { transfer: [buffer] });
}

/** For sandboxes such as jsdom, which hide the other two ways. Posting a buffer to nobody still detaches it. */
function moveByMessage(buffer: ArrayBuffer): ArrayBuffer {
  const copy = copyOf(buffer);
  const { port1 } = new MessageChannel();
  try {
    port1.postMessage(undefined, [buffer]);
  } finally {
    port1.close();
  }
  return copy;
}

function copyOf(buffer: ArrayBuffer): ArrayBuffer {
  return new Bytes(new Bytes(buffer)).buffer;
}

/**
 * Tries a way to move a buffer, since being present proves little: SES adds a `transfer` that only throws, and
 * polyfills of `structuredClone` ignore its `transfer` option.
 */
function works(move: Move): boolean {
  const { buffer } = new Bytes(1);
  try {
    return byteLengthOf(move(buffer)) === 1 && byteLengthOf(buffer) === 0;
  } catch {
    return false;
  }
}

/** The fastest way that works. It is chosen at first use, because V8 runs typed arrays faster until one is detached. */
let move: Move | undefined;

/**
 * Detaches `buffer` and returns a new one with its memory. A runtime with no way to detach gets a copy.
 * @param action What failed, for the error: `Cannot ${action}`.
 * @param advice A sentence for the error that says what to do instead.
 * @spec TransferArrayBuffer
 */
export function transfer(buffer: ArrayBuffer, action = 'take this view', advice = ''): ArrayBuffer {
  move ??= [moveByTransfer, moveByClone, moveByMessage].find(works) ?? copyOf;
  let cause: unknown;
  try {
    const moved = move(buffer);
    // Node 20 copies what it cannot transfer, and says nothing.
    if (byteLengthOf(buffer) === 0 || move === copyOf) return moved;
  } catch (error) {
    cause = error;
  }
  throw new TypeError(
    `Cannot ${action}: its buffer cannot be transferred, as with WebAssembly memory or Node's Buffer pool.${advice}`,
    cause === undefined ? undefined : { cause },
  );
}
