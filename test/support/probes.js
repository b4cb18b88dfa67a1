// Streams that record their callbacks, and ways to look at a promise without waiting for it.
import { ReadableStream, TransformStream, WritableStream } from 'byob-streams';

/** Resolves once every microtask has run, so whatever is still pending waits for the test. */
export const idle = () => new Promise((resolve) => setImmediate(resolve));

/** A promise with its `resolve` and `reject`. */
export function gate() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** Tells how a promise stands after every microtask has run: 'pending', `{ value }` or `{ reason }`. */
export async function stateOf(promise) {
  let state = 'pending';
  promise.then(
    (value) => (state = { value }),
    (reason) => (state = { reason }),
  );
  await idle();
  return state;
}

/** Resolves to the names of `promises` in the order in which they settle, leaving out those that stay pending. */
export async function settleOrder(promises) {
  const order = [];
  for (const [name, promise] of Object.entries(promises)) {
    const note = () => order.push(name);
    promise.then(note, note);
  }
  await idle();
  return order;
}

/** Reads a stream to its end with a default reader. */
export async function chunksOf(stream) {
  const reader = stream.getReader();
  const chunks = [];
  for (let result; !(result = await reader.read()).done;) chunks.push(result.value);
  return chunks;
}

/** The bytes under any view, as a plain array. */
export const bytesOf = (view) => [...new Uint8Array(view.buffer, view.byteOffset, view.byteLength)];

/** A function that throws `error`. */
export const throwing = (error) => () => {
  throw error;
};

/** `methods` maps each callback to record to whether its first argument belongs in the record. */
function record(underlying, methods, create) {
  const probe = { calls: [] };
  const recording = {
    ...underlying,
    start(controller) {
      probe.controller = controller;
      return underlying.start?.(controller);
    },
  };
  for (const [name, hasValue] of Object.entries(methods)) {
    recording[name] = (...args) => {
      probe.calls.push(hasValue ? [name, args[0]] : name);
      return underlying[name]?.(...args);
    };
  }
  probe.stream = create(recording);
  return probe;
}

/** `{ stream, controller, calls }` for a value stream. `calls` gets 'pull' and ['cancel', reason]. */
export const probeSource = (source = {}, strategy) =>
  record(source, { pull: false, cancel: true }, (recording) => new ReadableStream(recording, strategy));

/** As `probeSource`, for a byte stream. `respond(...bytes)` fills the current request and answers it. */
export function probeBytes(source = {}, strategy) {
  const probe = probeSource({ type: 'bytes', ...source }, strategy);
  probe.enqueue = (...bytes) => probe.controller.enqueue(Uint8Array.from(bytes));
  probe.respond = (...bytes) => {
    probe.controller.byobRequest.view.set(bytes);
    probe.controller.byobRequest.respond(bytes.length);
  };
  return probe;
}

/** As `probeSource`, for a writable stream. `calls` gets ['write', chunk], 'close' and ['abort', reason]. */
export const probeSink = (sink = {}, strategy) =>
  record(sink, { write: true, close: false, abort: true }, (recording) => new WritableStream(recording, strategy));

/** As `probeSink`, with writes that stay in flight until the test settles their entry in `writes`. */
export function probeSlowSink(sink = {}, strategy) {
  const writes = [];
  const write = () => writes[writes.push(gate()) - 1].promise;
  return Object.assign(probeSink({ ...sink, write }, strategy), { writes });
}

/** As `probeSource`, for a transform stream that passes chunks on unless `transformer` says otherwise. */
export const probeTransformer = (transformer = {}, ...strategies) =>
  record(
    { transform: (chunk, controller) => controller.enqueue(chunk), ...transformer },
    { transform: true, flush: false, cancel: true },
    (recording) => new TransformStream(recording, ...strategies),
  );
