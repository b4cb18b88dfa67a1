// An exception of a user's listener is uncaught, as with Node's own streams, and leaves no stream hanging.
import { finished } from 'node:stream/promises';
import { fromNodeReadable, toNodeReadable, toNodeWritable } from 'byob-streams/node';
import { expect, onTestFinished, test } from 'vitest';
import { probeSink, probeSource, throwing } from '../support/probes.js';
import { boom, drain, manualReadable, record, settle } from './streams.js';

/** Collects uncaught exceptions in place of the test runner. */
function catchUncaught() {
  const errors = [];
  const runners = process.listeners('uncaughtException');
  process.removeAllListeners('uncaughtException').on('uncaughtException', (error) => errors.push(error));
  onTestFinished(() => {
    process.removeAllListeners('uncaughtException');
    for (const listener of runners) process.on('uncaughtException', listener);
  });
  return errors;
}

test("a 'data' listener of toNodeReadable", async () => {
  const errors = catchUncaught();
  const { stream, controller } = probeSource();
  const readable = toNodeReadable(stream);
  const events = record(readable, { data: true });
  readable.once('data', throwing(boom));
  await settle();
  controller.enqueue('a');
  controller.enqueue('b');
  controller.close();
  await finished(readable);
  await settle();
  expect([errors, events]).toEqual([[boom], ['a', 'b', 'end', 'close']]);
});

test("a 'data' listener of a Readable under fromNodeReadable, whose chunk is then lost", async () => {
  const errors = catchUncaught();
  const readable = manualReadable();
  const stream = fromNodeReadable(readable);
  readable.on('data', throwing(boom)).push('a');
  expect(await drain(stream)).toEqual({ text: '', error: boom });
  await settle();
  expect([errors, readable.destroys]).toEqual([[boom], [boom]]);
});

test("a write's callback of toNodeWritable", async () => {
  const errors = catchUncaught();
  const { stream, calls } = probeSink();
  const writable = toNodeWritable(stream);
  writable.write('a', throwing(boom));
  await settle();
  await finished(writable.end('b'));
  expect([errors, calls.length]).toEqual([[boom], 3]);
});
