// web-streams-polyfill, watched for the moments when it stops being a reference.
// docs/conformance.md gives the reason for each.
import {
  ReadableByteStreamController,
  ReadableStream,
  TransformStream,
  TransformStreamDefaultController,
  WritableStream,
} from 'web-streams-polyfill';

/** Tells when the polyfill reads or writes one of its own fields. */
function spy(object, field, { onRead, onWrite }) {
  if (!Object.hasOwn(object, field)) throw new Error(`web-streams-polyfill has no ${field}: update reference.js.`);
  let value = object[field];
  Object.defineProperty(object, field, {
    get: () => (onRead?.(value), value),
    set(next) {
      value = next;
      onWrite?.(next);
    },
  });
}

function watchTransformer(controller, trace) {
  for (const field of ['_transformAlgorithm', '_flushAlgorithm', '_cancelAlgorithm']) {
    spy(controller, field, { onRead: (steps) => steps ?? trace.openFromHere('the standard runs a cleared algorithm') });
  }
}

const PULL_STEPS = Object.getOwnPropertySymbols(ReadableByteStreamController.prototype).find(
  ({ description }) => description === '[[PullSteps]]',
);

const seen = new WeakSet();
const isNew = (object) => !seen.has(object) && seen.add(object);

function watchBytes(controller, isBranch, trace) {
  const stream = controller._controlledReadableByteStream;
  const waitingReads = () => stream._reader?._readRequests?.length ?? 0;
  const checkStranded = () => {
    if (controller._queueTotalSize > 0 && waitingReads() > 0) trace.openFromHere('the standard strands a read');
  };
  spy(controller, '_closeRequested', { onWrite: checkStranded });
  controller[PULL_STEPS] = function (request) {
    checkStranded();
    ReadableByteStreamController.prototype[PULL_STEPS].call(this, request);
  };
  const checkSpareMemory = () => {
    const fills = controller._pendingPullIntos;
    if (controller._queueTotalSize > 0 && fills.length > waitingReads() && fills.peek().readerType === 'default') {
      trace.openFromHere('the standard keeps the memory of a finished read');
    }
  };
  spy(controller, '_queue', { onRead: checkSpareMemory });
  // A branch's error is its source's, or comes from a read that wants more than is left, or else from closing it.
  const checkError = (error) => {
    if (error instanceof TypeError && isNew(error) && isBranch && !controller._closeRequested) {
      trace.openFromHere('the standard fails to close a branch');
    }
  };
  spy(stream, '_storedError', { onWrite: checkError });
}

export const reference = {
  ReadableStream,
  WritableStream,
  TransformStream,
  /** Gives a function that tells whether `readable` has errored. */
  watchPipe(readable, writable, trace) {
    const check = () => writable._state === 'erroring' && trace.openFromHere('the polyfill reads for an erroring sink');
    // Every read marks its stream as disturbed.
    spy(readable, '_disturbed', { onWrite: check });
    return () => readable._state === 'errored';
  },
  /** Takes a controller, or a readable stream. A byte stream whose controller was not given first is a branch. */
  watch(object, trace) {
    const controller = object._readableStreamController ?? object;
    if (!isNew(controller)) return;
    if (controller instanceof TransformStreamDefaultController) watchTransformer(controller, trace);
    else if (controller instanceof ReadableByteStreamController) watchBytes(controller, controller !== object, trace);
  },
};
