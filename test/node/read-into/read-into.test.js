import { createRequire } from 'node:module';
import { PassThrough, Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { ByteReader, createByteStream } from 'byob-streams/bytes';
import { ByteReadable, fromNodeReadable, readInto, toNodeReadable } from 'byob-streams/node';
import { Readable as PackageReadable } from 'readable-stream';
import { describe, expect, test } from 'vitest';
import { probeBytes, probeSource, stateOf, throwing } from '../../support/probes.js';
import {
  boom,
  byob,
  bytes,
  drain,
  fills,
  listeners,
  manualReadable,
  PREMATURE,
  record,
  settle,
  text,
  webSource,
} from '../streams.js';

function pushed(Class) {
  const readable = manualReadable({}, Class);
  return {
    readable,
    give: (chunk) => readable.push(chunk),
    end: () => readable.push(null),
    fail: (error) => readable.destroy(error),
  };
}

function enqueued({ stream, controller }) {
  const give = (chunk) => controller.enqueue(bytes(chunk));
  return {
    readable: toNodeReadable(stream),
    give,
    end: () => controller.close(),
    fail: (error) => controller.error(error),
  };
}

const take = async (readable, length) => {
  const buffer = Buffer.alloc(length);
  return text(buffer.subarray(0, await readInto(readable, buffer)));
};

describe.each([
  ['a Readable', () => pushed(Readable)],
  ['a Readable of readable-stream', () => pushed(PackageReadable)],
  ['a converted byte stream', () => enqueued(probeBytes())],
  ['a converted value stream', () => enqueued(probeSource())],
])('readInto on %s', (_, make) => {
  test('writes only where it is told to, in a pooled Buffer that stays attached', async () => {
    const { readable, give } = make();
    const buffer = Buffer.from('........');
    const result = new Promise((resolve) => readInto(readable, buffer, 2, 3, (...args) => resolve(args)));
    give('abcde');
    expect(await result).toEqual([null, buffer, 2, 3]);
    expect((await result)[1]).toBe(buffer);
    expect(text(buffer)).toBe('..abc...');
    expect(await take(readable, 8)).toBe('de');
  });

  test.each([
    ['a DataView', () => new DataView(new ArrayBuffer(8), 2, 4)],
    ['a Uint16Array', () => new Uint16Array(4).subarray(1, 3)],
    ['shared memory', () => new Uint8Array(new SharedArrayBuffer(8), 2, 4)],
    ['WebAssembly memory', () => new Uint8Array(new WebAssembly.Memory({ initial: 1 }).buffer, 2, 4)],
  ])('counts in bytes in %s', async (_, makeView) => {
    const { readable, give } = make();
    const view = makeView();
    const count = readInto(readable, view, 1);
    give('abcd');
    expect(await count).toBe(3);
    expect([...new Uint8Array(view.buffer, 0, 8)]).toEqual([0, 0, 0, 97, 98, 99, 0, 0]);
  });

  test('finishes overlapping calls in order, never at once', async () => {
    const { readable, give, end } = make();
    const results = [];
    give('abc');
    await settle();
    for (let call = 0; call < 5; call++) {
      readInto(readable, Buffer.alloc(2), 0, 2, (_, buffer, __, count) =>
        results.push(call + text(buffer.subarray(0, count))),
      );
    }
    expect(results).toEqual([]);
    await settle();
    give('de');
    end();
    await settle();
    expect(results).toEqual(['0ab', '1c', '2de', '3', '4']);
  });

  test('gives buffered and unshifted bytes first', async () => {
    const { readable, give } = make();
    give('cd');
    readable.read(0);
    await settle();
    readable.unshift(Buffer.from('ab'));
    expect(await take(readable, 4)).toBe('abcd');
  });

  test("emits no 'data' for its bytes, but 'end' and 'close'", async () => {
    const { readable, give, end } = make();
    const events = record(readable.pause(), { data: true });
    const result = drain(fills((buffer) => readInto(readable, buffer), 2));
    for (const chunk of ['abc', 'd', 'efg']) {
      give(chunk);
      await settle();
    }
    end();
    expect(await result).toEqual({ text: 'abcdefg' });
    await settle();
    expect(events).toEqual(['end', 'close']);
    expect(await take(readable, 1)).toBe('');
  });

  test('leaves a paused stream paused, through a chain of callbacks', async () => {
    const { readable, give } = make();
    const events = record(readable.pause(), { data: true });
    let left = 3;
    const next = () => left-- > 0 && readInto(readable, Buffer.alloc(1), 0, 1, next);
    next();
    for (const chunk of 'abcd') {
      give(chunk);
      await settle();
    }
    expect([left, events, readable.readableFlowing]).toEqual([-1, [], false]);
  });

  test('leaves a flowing stream flowing', async () => {
    const { readable, give } = make();
    const events = record(readable, { data: true });
    const first = take(readable, 2);
    give('abcd');
    expect(await first).toBe('ab');
    await settle();
    expect(events).toEqual(['cd']);
  });

  test.each(['in the callback', 'during the wait'])('does not undo a resume %s', async (when) => {
    const { readable, give, end } = make();
    readInto(readable.pause(), Buffer.alloc(1), 0, 1, () => when === 'in the callback' && readable.resume());
    if (when === 'during the wait') readable.resume();
    await settle();
    give('abc');
    await settle();
    end();
    await finished(readable);
    expect(readable.readableEnded).toBe(true);
  });

  test('gives bytes, then the error to every later call', async () => {
    const { readable, give, fail } = make();
    const first = take(readable, 2);
    await settle();
    give('abc');
    fail(boom);
    await settle();
    expect([await first, await take(readable, 2)]).toEqual(['ab', 'c']);
    await expect(take(readable, 2)).rejects.toBe(boom);
    await expect(take(readable, 2)).rejects.toBe(boom);
    await settle();
    expect(listeners(readable)).toEqual({});
  });

  test('does not report an end for a destroyed stream', async () => {
    const [{ readable: early }, { readable: late }] = [make(), make()];
    const results = Promise.allSettled([take(early.destroy(), 1), take(late, 1)]);
    late.destroy();
    expect(await results).toMatchObject([{ reason: PREMATURE }, { reason: PREMATURE }]);
  });

  test('fails a call whose buffer is detached while it waits, and loses no bytes', async () => {
    const { readable, give } = make();
    const [first, second] = [take(readable, 1), new Uint8Array(4)];
    const lost = expect(readInto(readable, second)).rejects.toThrow(/detached/);
    structuredClone(second.buffer, { transfer: [second.buffer] });
    give('abc');
    await lost;
    expect([await first, await take(readable, 4)]).toEqual(['a', 'bc']);
  });
});

test('readInto with a large buffer does not raise the mark of a Readable', async () => {
  const readable = manualReadable({
    highWaterMark: 1000,
    read: () => setImmediate(() => readable.push(Buffer.alloc(700))),
  });
  for (let turn = 0; turn < 10; turn++) {
    await readInto(readable, Buffer.alloc(65536));
    await settle();
  }
  expect(readable.readableHighWaterMark).toBe(1000);
  readable.destroy();
});

test('readInto leaves the rest to a pipe', async () => {
  const readable = new PassThrough();
  const head = take(readable, 4);
  readable.end('headbody');
  expect(await head).toBe('head');
  expect(await drain(readable.pipe(new PassThrough()))).toEqual({ text: 'body' });
});

test('readInto becomes a BYOB request of a standard source, and nothing is read ahead', async () => {
  const source = probeBytes();
  const readable = toNodeReadable(source.stream);
  const result = take(readable, 5);
  await settle();
  expect(source.controller.byobRequest.view.length).toBe(5);
  source.respond(97, 98);
  expect(await result).toBe('ab');
  await settle();
  expect(source.calls).toEqual(['pull']);
});

test("readInto lends the caller's own memory to a source of createByteStream", async () => {
  const views = [];
  const readable = toNodeReadable(createByteStream({ readInto: (view) => views.push(view) }));
  const buffer = Buffer.alloc(16);
  expect(await readInto(readable, buffer, 4, 8)).toBe(1);
  expect(views.map((view) => [view.buffer === buffer.buffer, view.byteOffset, view.length])).toEqual([[true, 4, 8]]);
});

class Foreign extends Readable {
  constructor({ readInto, ...options }) {
    super({ read() {}, ...options });
    this._readInto = readInto;
  }
}

class PackageForeign extends PackageReadable {
  constructor({ readInto, ...options }) {
    super({ read() {}, ...options });
    this._readInto = readInto;
  }
}

describe.each([ByteReadable, Foreign, PackageForeign])('fromNodeReadable on a $name with _readInto', (Class) => {
  /** Its `calls` wait for the test, which answers with `give`. */
  function make(options) {
    const calls = [];
    const readInto = (buffer, offset, length, callback) => calls.push({ buffer, offset, length, callback });
    const give = async (chunk) => {
      await settle();
      const { buffer, offset, callback } = calls.at(-1);
      callback(null, buffer.write(chunk, offset));
    };
    return { readable: new Class({ readInto, ...options }), calls, give };
  }

  test("a BYOB read lends the reader's memory, and takes it back", async () => {
    const { readable, calls, give } = make();
    const reader = fromNodeReadable(readable).getReader({ mode: 'byob' });
    const read = reader.read(new Uint8Array(bytes('........').buffer, 2, 5));
    await settle();
    expect(calls.map(({ buffer, length }) => [text(buffer.buffer), length])).toEqual([['........', 5]]);
    await give('abc');
    expect(text((await read).value.buffer)).toBe('..abc...');
    expect(calls[0].buffer.length).toBe(0);
    await settle();
    expect(calls).toHaveLength(1);
  });

  test("ByteReader.readInto lends the caller's memory, which stays attached", async () => {
    const { readable, calls, give } = make();
    const buffer = Buffer.from('....');
    const count = new ByteReader(fromNodeReadable(readable)).readInto(buffer);
    await give('ab');
    expect([await count, text(buffer), calls[0].buffer.buffer === buffer.buffer]).toEqual([2, 'ab..', true]);
  });

  test('a default read asks for `chunkSize`', async () => {
    const { readable, calls, give } = make();
    const read = fromNodeReadable(readable, { chunkSize: 7 }).getReader().read();
    await give('abc');
    expect([text((await read).value), calls[0].length]).toEqual(['abc', 7]);
  });

  test("unshifted bytes come first, no 'data' listener takes any, and 'end' and 'close' come", async () => {
    const { readable, give } = make();
    const events = record(readable.on('data', () => {}));
    const stream = fromNodeReadable(readable);
    readable.unshift(Buffer.from('ab'));
    await settle();
    const result = drain(byob(stream, 4));
    await give('cd');
    await give('');
    expect(await result).toEqual({ text: 'abcd' });
    await settle();
    expect(events).toEqual(['end', 'close']);
    expect(listeners(readable).readable).toBe(undefined);
  });

  test('an error destroys the Readable and fails the read', async () => {
    const readable = new Class({ readInto: throwing(boom) });
    expect(await drain(fromNodeReadable(readable))).toEqual({ text: '', error: boom });
    expect(readable.errored).toBe(boom);
  });

  test.each([-1, 5, 1.5, undefined, '1'])('the count %o is an error', async (count) => {
    const readable = new Class({ readInto: (buffer, offset, length, callback) => callback(null, count) });
    expect((await drain(byob(fromNodeReadable(readable), 4))).error.message).toMatch(/had room for 4 bytes/);
  });

  test('a second callback is an error', async () => {
    const { readable, calls, give } = make();
    const reader = fromNodeReadable(readable).getReader();
    const read = reader.read();
    await give('a');
    await read;
    calls[0].callback(null, 1);
    await expect(reader.read()).rejects.toMatchObject({ code: 'ERR_MULTIPLE_CALLBACK' });
  });

  test('_readInto waits for _construct', async () => {
    let constructed;
    const { readable, calls, give } = make({ construct: (done) => (constructed = done) });
    const read = fromNodeReadable(readable).getReader().read();
    await settle();
    expect(calls).toEqual([]);
    constructed();
    await give('a');
    expect(text((await read).value)).toBe('a');
  });

  test.each(['cancel', 'destroy'])('a read does not settle on %s while its memory is being filled', async (action) => {
    const { readable, give } = make();
    const reader = new ByteReader(fromNodeReadable(readable));
    const read = reader.readInto(Buffer.alloc(4));
    await settle();
    if (action === 'cancel') reader.cancel(boom);
    else readable.destroy(boom);
    await settle();
    expect(await stateOf(read)).toBe('pending');
    await give('');
    expect(await stateOf(read)).toEqual(action === 'cancel' ? { value: 0 } : { reason: boom });
    expect(readable.errored).toBe(boom);
  });

  test('many answers that come at once do not grow the stack', async () => {
    const readable = new Class({ readInto: (buffer, offset, length, callback) => callback(null, 1) });
    const reader = new ByteReader(fromNodeReadable(readable));
    expect(await reader.readInto(Buffer.alloc(1e5), { min: 1e5 })).toBe(1e5);
  });
});

describe('another copy of the package', () => {
  const other = createRequire(import.meta.url)('../../../dist/cjs/node.js');

  test('reads the result of toNodeReadable by fromNodeReadable and by readInto', async () => {
    expect(other.ByteReadable).not.toBe(ByteReadable);
    const make = () => toNodeReadable(webSource(['abc', 'de']));
    expect(await drain(byob(other.fromNodeReadable(make()), 2))).toEqual({ text: 'abcde' });
    const readable = make();
    expect(await drain(fills((buffer) => other.readInto(readable, buffer), 2))).toEqual({ text: 'abcde' });
  });

  test('reads a ByteReadable', async () => {
    const left = ['ab', 'c', ''];
    const readable = new ByteReadable({
      readInto: (buffer, offset, length, callback) => callback(null, buffer.write(left.shift(), offset)),
    });
    expect(await drain(other.fromNodeReadable(readable))).toEqual({ text: 'abc' });
  });
});

describe('a ByteReadable', () => {
  test("hands the caller's buffer, offset and length to the _readInto of a subclass", async () => {
    const calls = [];
    class Zeros extends ByteReadable {
      _readInto(buffer, offset, length, callback) {
        calls.push([buffer, offset, length]);
        callback(null, length);
      }
    }
    const buffer = Buffer.alloc(8);
    const result = await new Promise((resolve) => new Zeros().readInto(buffer, 1, 6, (...args) => resolve(args)));
    expect(result).toEqual([null, buffer, 1, 6]);
    expect(calls).toEqual([[buffer, 1, 6]]);
    expect(calls[0][0]).toBe(buffer);
  });

  test('never has two calls of _readInto under way', async () => {
    const callbacks = [];
    const readable = new ByteReadable({ readInto: (buffer, offset, length, callback) => callbacks.push(callback) });
    const calls = [readInto(readable, Buffer.alloc(1)), readInto(readable, Buffer.alloc(1))];
    readable.read();
    for (const call of calls) {
      await settle();
      expect(callbacks.length).toBe(1);
      callbacks.pop()(null, 1);
      expect(await call).toBe(1);
    }
  });

  test('without _readInto fails with a code', async () => {
    expect((await drain(new ByteReadable())).error.code).toBe('ERR_METHOD_NOT_IMPLEMENTED');
  });

  test.each([(push) => push(), setImmediate])('may have a _read of its own that pushes', async (schedule) => {
    const left = ['abc', 'd', null];
    class Pushing extends ByteReadable {
      _read() {
        schedule(() => this.push(left.shift()));
      }
    }
    const readable = new Pushing();
    expect(await drain(fills((buffer) => readInto(readable, buffer), 2))).toEqual({ text: 'abcd' });
  });

  test('does not call back on destroy while _readInto has the buffer', async () => {
    let answer;
    const readable = new ByteReadable({ readInto: (buffer, offset, length, callback) => (answer = callback) });
    const calls = [1, 2].map(() => readInto(readable, Buffer.alloc(4)));
    const outcomes = Promise.allSettled(calls);
    readable.destroy(boom);
    await settle();
    expect(await stateOf(calls[0])).toBe('pending');
    answer(null, 2);
    expect(await outcomes).toMatchObject([{ value: 2 }, { reason: boom }]);
  });
});

test("a Readable keeps its own `emit`, whose 'data' listeners do not see the bytes", async () => {
  const readable = manualReadable().pause();
  const events = record(readable, { data: true });
  const emit = (readable.emit = readable.emit.bind(readable));
  readable.push('a');
  expect([await readInto(readable, Buffer.alloc(1)), readable.emit, events]).toEqual([1, emit, []]);
});

test('a Readable whose `read` withholds its buffer fails the call', async () => {
  const readable = Object.assign(manualReadable(), { read: () => null });
  readable.push('a');
  await expect(readInto(readable, Buffer.alloc(1))).rejects.toThrow(/returns no buffered bytes/);
});
