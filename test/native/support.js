// The harness's globals as imports, and helpers for the interop tests. Browsers load this too.
export const {
  test,
  promise_test,
  assert_true,
  assert_false,
  assert_equals,
  assert_not_equals,
  assert_array_equals,
  assert_regexp_match,
  assert_throws_js,
  promise_rejects_js,
  promise_rejects_exactly,
  TEST_ORIGIN,
} = globalThis;

export const encode = (text) => new TextEncoder().encode(text);
export const decode = (bytes) => new TextDecoder().decode(bytes);

/** Lets everything that can happen without I/O happen, to show that something does not. */
export async function settle() {
  for (let turn = 0; turn < 3; turn++) await new Promise((resolve) => setTimeout(resolve, 0));
}

export function deferred() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** A stream and the controller that its `start` was given. */
export function controlled(Stream, members, strategy) {
  let controller;
  const stream = new Stream({ ...members, start: (given) => void (controller = given) }, strategy);
  return { stream, controller };
}

export function streamOf(Readable, chunks, members) {
  const { stream, controller } = controlled(Readable, members);
  for (const chunk of chunks) controller.enqueue(chunk);
  controller.close();
  return stream;
}

/** A byte stream with one chunk for each of `texts`. */
export const bytesOf = (Readable, ...texts) => streamOf(Readable, texts.map(encode), { type: 'bytes' });

export async function readAll(stream) {
  const reader = stream.getReader();
  const chunks = [];
  for (let result; !(result = await reader.read()).done;) chunks.push(result.value);
  return chunks;
}

export const readText = async (stream) => (await readAll(stream)).map(decode).join('');

/** Reads ASCII text to its end through a BYOB reader and one small buffer. */
export async function readTextByob(stream, size = 3) {
  const reader = stream.getReader({ mode: 'byob' });
  let text = '';
  for (let view = new Uint8Array(size); ;) {
    const { done, value } = await reader.read(view);
    text += decode(value);
    if (done) return text;
    view = new Uint8Array(value.buffer);
  }
}

/** Whether `attempt` returns without throwing. */
export function works(attempt) {
  try {
    attempt();
    return true;
  } catch {
    return false;
  }
}

export const hasNativeBytes = () => works(() => new ReadableStream({ type: 'bytes' }));

export function canTransferStreams() {
  const probe = new ReadableStream({ start: (controller) => controller.close() });
  return works(() => structuredClone(probe, { transfer: [probe] }));
}

/** Firefox has no streams in requests, whoever made the stream. */
export const hasRequestStreams = () => 'body' in Request.prototype;

/** What the test server's `/lines?count=N` sends. */
export const linesText = (count) => Array.from({ length: count }, (_, index) => `line ${index}\n`).join('');
