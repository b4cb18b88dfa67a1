import { randomBytes } from 'node:crypto';
import { ReadableStream, WritableStream } from 'byob-streams';
import { createByteStream } from 'byob-streams/bytes';
import { expect } from 'vitest';

/** More than a socket or a library buffers at once, and no multiple of a chunk size. */
export const PAYLOAD = randomBytes(1_000_003);

/** Compares without the diff, which would take minutes at this size. */
export function expectBytes(actual, expected = PAYLOAD) {
  expect(actual.byteLength).toBe(expected.byteLength);
  expect(Buffer.from(actual).equals(expected)).toBe(true);
}

/** A byte stream that gives `bytes` in short reads. */
export function streamOf(bytes = PAYLOAD) {
  let offset = 0;
  return createByteStream({
    readInto(view) {
      const part = bytes.subarray(offset, offset + Math.min(view.length, 50_001));
      view.set(part);
      offset += part.length;
      return part.length;
    },
  });
}

/** A stream that gives `bytes` and then waits for ever, with a promise that resolves when it is cancelled. */
export function idleStream(bytes = PAYLOAD.subarray(0, 100)) {
  let cancel;
  const cancelled = new Promise((resolve) => (cancel = resolve));
  const start = (controller) => controller.enqueue(new Uint8Array(bytes));
  return { stream: new ReadableStream({ type: 'bytes', start, cancel }), cancelled };
}

/** A writable stream, with a promise for all that it has taken when it closes. */
export function collector() {
  const chunks = [];
  let close;
  const bytes = new Promise((resolve) => (close = () => resolve(Buffer.concat(chunks))));
  return { writable: new WritableStream({ write: (chunk) => void chunks.push(Buffer.from(chunk)), close }), bytes };
}

/** Requests `url`, and leaves after the first bytes of the answer. */
export async function visitAndLeave(url) {
  const reader = (await fetch(url)).body.getReader();
  expect((await reader.read()).done).toBe(false);
  await reader.cancel();
}

export const post = (url, body = PAYLOAD) =>
  fetch(url, { method: 'POST', body, headers: { 'content-type': 'application/octet-stream' } });
