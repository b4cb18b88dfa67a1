import { once } from 'node:events';
import { Readable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { toNodeWritable } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { gate, stateOf, throwing } from '../../support/probes.js';
import { boom, closed, implementations, PREMATURE, record, settle, text } from '../streams.js';

const write = (writable, chunk) => new Promise((resolve) => writable.write(chunk, (error) => resolve(error ?? 'done')));
const end = (writable) => new Promise((resolve) => writable.end((error) => resolve(error ?? 'done')));

describe.each(implementations)('with %s stream', (_, { WritableStream }) => {
  /** `calls` gets each chunk, Buffers as text, 'close' and ['abort', reason]. */
  function probe(sink = {}, strategy) {
    const result = { calls: [] };
    const note = (call, name) => (value, controller) => (
      result.calls.push(call(value)),
      sink[name]?.(value, controller)
    );
    const recording = {
      start: (controller) => ((result.controller = controller), sink.start?.()),
      write: note((chunk) => (Buffer.isBuffer(chunk) ? text(chunk) : { chunk }), 'write'),
      close: note(() => 'close', 'close'),
      abort: note((reason) => ['abort', reason], 'abort'),
    };
    result.stream = new WritableStream(recording, strategy);
    return result;
  }

  function make(sink, options, strategy) {
    const result = probe(sink, strategy);
    const writable = toNodeWritable(result.stream, options);
    return { ...result, writable, events: record(writable) };
  }

  test.each([0, 1, 100])('writes arrive in order, and end closes, with marks of %i', async (highWaterMark) => {
    const { writable, calls, events } = make({}, { highWaterMark }, { highWaterMark });
    await pipeline(Readable.from(['a', Buffer.from('b'), Uint8Array.of(99)]), writable);
    await settle();
    expect(calls).toEqual(['a', 'b', 'c', 'close']);
    expect(events).toEqual(['finish', 'close']);
  });

  test("a callback waits for the sink's write, and 'finish' for its close", async () => {
    const [writing, closing] = [gate(), gate()];
    const { writable, events } = make({ write: () => writing.promise, close: () => closing.promise });
    const written = write(writable, 'a');
    writable.end();
    expect(await stateOf(written)).toBe('pending');
    writing.resolve();
    await settle();
    expect([await written, events]).toEqual(['done', []]);
    closing.resolve();
    await finished(writable);
  });

  test('backpressure counts bytes', async () => {
    const writing = gate();
    const { writable } = make({ write: () => writing.promise }, { highWaterMark: 5 }, { highWaterMark: 1000 });
    expect([writable.write('abc'), writable.write('de'), writable.writableLength]).toEqual([true, false, 5]);
    const drained = once(writable, 'drain');
    expect(await stateOf(drained)).toBe('pending');
    writing.resolve();
    await drained;
  });

  test('corked writes arrive one by one after uncork', async () => {
    const { writable, calls } = make();
    writable.cork();
    const writes = Promise.all([...'abc'].map((chunk) => write(writable, chunk)));
    await settle();
    expect(calls).toEqual([]);
    writable.uncork();
    expect([await writes, calls]).toEqual([Array(3).fill('done'), [...'abc']]);
  });

  test.each([undefined, boom])('cork, two writes, uncork and destroy(%s) in one tick settle', async (error) => {
    const { writable, calls, events } = make({ write: settle });
    writable.cork();
    const writes = Promise.all([write(writable, 'a'), write(writable, 'b')]);
    writable.uncork();
    writable.destroy(error);
    const reason = error ?? expect.objectContaining(PREMATURE);
    expect(await writes).toEqual([reason, reason]);
    await settle();
    await settle();
    expect(calls.at(-1)).toEqual(['abort', reason]);
    expect(events).toEqual(error ? [boom, 'close'] : ['close']);
  });

  test('object mode passes the very objects', async () => {
    const { writable, calls } = make({}, { objectMode: true });
    const object = {};
    await finished(writable.end(object));
    expect(calls[0].chunk).toBe(object);
  });

  test('`decodeStrings: false` passes text as it is, and decodes other encodings', async () => {
    const { writable, calls } = make({}, { decodeStrings: false });
    writable.write('é');
    await finished(writable.end('6162', 'hex'));
    expect(calls).toEqual([{ chunk: 'é' }, 'ab', 'close']);
  });

  test.each([
    ['start', [boom, boom, boom]],
    ['write', [boom, boom, boom]],
    ['close', ['done', 'done', boom]],
  ])("a failure of the sink's %s reaches the callbacks, then 'error', then 'close'", async (name, outcomes) => {
    const { writable, events } = make({ [name]: () => Promise.reject(boom) });
    expect(await Promise.all([write(writable, 'a'), write(writable, 'b'), end(writable)])).toEqual(outcomes);
    await settle();
    expect(events).toEqual([boom, 'close']);
  });

  test('a failure without a reason is not a success', async () => {
    const { writable } = make({ write: () => Promise.reject() });
    expect((await write(writable, 'a')).message).toMatch(/failed with the reason undefined/);
  });

  test('an exception of the size function fails the write', async () => {
    const { writable, events } = make({}, {}, { size: throwing(boom) });
    expect(await write(writable, 'a')).toBe(boom);
    await settle();
    expect(events).toEqual([boom, 'close']);
  });

  test.each(['before', 'after'])('an error of an idle stream %s the conversion is emitted', async (when) => {
    const { stream, controller } = probe();
    if (when === 'before') controller.error(boom);
    await settle();
    const events = record(toNodeWritable(stream));
    controller.error(boom);
    await settle();
    expect(events).toEqual([boom, 'close']);
  });

  test('a stream that has closed fails a write', async () => {
    const { stream } = probe();
    await stream.close();
    const writable = toNodeWritable(stream);
    writable.write('a');
    await expect(finished(writable)).rejects.toThrow(/clos/i);
  });

  test('destroy aborts with its error, or as cut short, and never closes', async () => {
    const [failed, cut] = [make(), make()];
    await Promise.all([closed(failed.writable.destroy(boom)), closed(cut.writable.destroy())]);
    expect([failed.calls, failed.events]).toEqual([[['abort', boom]], [boom, 'close']]);
    expect([cut.calls, cut.events]).toMatchObject([[['abort', PREMATURE]], ['close']]);
  });

  test("destroy settles a write that is stuck, and aborts the sink's signal", async () => {
    const { writable, controller, events } = make({ write: () => gate().promise });
    const writes = Promise.all([write(writable, 'a'), write(writable, 'b'), end(writable)]);
    await settle();
    writable.destroy(boom);
    expect(await writes).toEqual([boom, boom, boom]);
    await settle();
    expect(events).toEqual([boom, 'close']);
    expect(controller.signal.reason).toBe(boom);
  });

  test('destroy settles an end that is stuck', async () => {
    const { writable, events } = make({ close: () => gate().promise });
    const ended = end(writable);
    await settle();
    writable.destroy(boom);
    expect(await ended).toBe(boom);
    await settle();
    expect(events).toEqual([boom, 'close']);
  });

  test("a failure of the sink's abort is emitted", async () => {
    await expect(finished(make({ abort: throwing(boom) }).writable.destroy())).rejects.toBe(boom);
  });

  test.each(['before', 'after'])('a signal that aborts %s the conversion aborts the stream', async (when) => {
    const controller = new AbortController();
    if (when === 'before') controller.abort(boom);
    const { writable, calls } = make({}, { signal: controller.signal });
    controller.abort(boom);
    await closed(writable);
    expect(calls).toMatchObject([['abort', { name: 'AbortError', cause: boom }]]);
  });

  test('writes wait for `construct`, whose failure aborts the stream', async () => {
    const { writable, calls } = make({}, { construct: (done) => setTimeout(done, 2, boom) });
    expect(await write(writable, 'a')).toBe(boom);
    await settle();
    expect(calls).toEqual([['abort', boom]]);
  });
});
