// What a decoder may rely on, whichever call runs it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { ReadableStream } from 'byob-streams';
import { ByteReader, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { gate, idle, stateOf } from '../../support/probes.js';
import { outcomeOf, raw, WAYS, word } from '../decoding.js';
import { boom, cut, errorOf, latin1, SOURCES, standardReader } from '../sources.js';

const bytewise = (text, failure) => new ByteReader(SOURCES.enqueue(cut(raw(text), [1]), failure));
const unexpectedEnd = expect.objectContaining({ code: 'ERR_UNEXPECTED_END' });

/** A decoder with state, for a count and that many bytes. */
function list() {
  let items;
  let count;
  return (input) => {
    const byte = input.readUint8();
    if (items === undefined) [items, count] = [[], byte];
    else items.push(byte);
    if (items.length < count) return undefined;
    const whole = items;
    items = undefined;
    return whole;
  };
}

describe.each(Object.entries(WAYS))('by %s', (_, way) => {
  const outcome = (reader, decoder = word) => outcomeOf(reader, decoder, way);

  test('the end between messages is clean', async () => {
    expect(await outcome(bytewise('\x01a\x00\x02bc'))).toEqual({ messages: ['a', '', 'bc'], rest: '' });
    expect(await outcome(bytewise(''))).toEqual({ messages: [], rest: '' });
  });

  test('every value but undefined is a message', async () => {
    const values = [null, 0, false, '', NaN];
    expect((await outcome(bytewise('\0\x01\x02\x03\x04'), (input) => values[input.readUint8()])).messages).toEqual(
      values,
    );
  });

  test('the end inside a message is an error, and the tail stays readable', async () => {
    expect(await outcome(bytewise('\x01a\x03bc'))).toEqual({ messages: ['a'], error: unexpectedEnd, rest: '\x03bc' });
  });

  test('the end after a part of a message is an error too', async () => {
    expect(await outcome(bytewise('\x02\x07\x08\x00\x02\x09'), list())).toEqual({
      messages: [[7, 8], []],
      error: unexpectedEnd,
      rest: '',
    });
  });

  test("whole messages come before a source's error", async () => {
    const reader = new ByteReader(SOURCES['enqueue ahead']([raw('\x01a\x01b\x02c')], boom));
    await idle();
    expect(await outcome(reader)).toEqual({ messages: ['a', 'b'], error: boom, rest: '\x02c' });
  });

  test('a decoder that throws consumes nothing', async () => {
    const decoder = (input) => (word(input) === 'a' ? 'a' : undefined.missing);
    expect(await outcome(bytewise('\x01a\x01b'), decoder)).toEqual({
      messages: ['a'],
      error: expect.any(TypeError),
      rest: '\x01b',
    });
  });

  test.each([undefined, 'message'])('a decoder that returns %s without a read is an error', async (result) => {
    const { error, rest } = await outcome(bytewise('a'), (input) => input.peekUint8() && result);
    expect([error.message, rest]).toEqual([expect.stringMatching(/without having read a byte/), 'a']);
  });

  test.each([
    ['returns', () => 'caught'],
    ['throws', () => undefined.missing],
    ['reads on', (input) => input.readUint8()],
    ['reads a line', (input) => input.readLine()],
  ])('a decoder that catches what stopped it and %s is called again', async (_, recover) => {
    function decoder(input) {
      try {
        return input.readText(3);
      } catch {
        return recover(input);
      }
    }
    expect(await outcome(bytewise('a\nbcde'), decoder)).toEqual({ messages: ['a\nb', 'cde'], rest: '' });
  });

  test('a cursor cannot be used after its call', async () => {
    let kept;
    await outcome(bytewise('ab'), (input) => (kept = input).readUint8());
    for (const read of [() => kept.readUint8(), () => kept.readLine(), () => kept.distanceTo('a')]) {
      expect(read).toThrow(/its decoder has returned/);
    }
  });

  test('an async decoder is an error that names the cause', async () => {
    const { error, rest } = await outcome(bytewise('\x02ab'), async (input) => word(input));
    expect([error?.message, rest]).toEqual([expect.stringMatching(/must be synchronous/), '\x02ab']);
  });

  test.each(['readLine', 'decode', 'readInto', 'tryReadInto', 'unshift', 'take', 'cancel', 'releaseLock'])(
    'a decoder cannot call %s of its reader',
    async (method) => {
      const reader = bytewise('ab');
      const argument = { decode: word, take: 1, readLine: {} }[method] ?? raw('x');
      const decoder = (input) => [input.readText(1), errorOf(() => reader[method](argument))];
      const { messages } = await outcome(reader, decoder);
      expect(messages.map(([text]) => text)).toEqual(['a', 'b']);
      expect(await messages[0][1]).toMatch(/^TypeError.*one of its decoders is running/);
    },
  );

  test('a decoder may make the source enqueue, and close', async () => {
    const { reader, send, controller } = standardReader();
    send('\x01a');
    function decoder(input) {
      const text = word(input);
      if (text === 'a') send('\x01b');
      else controller.close();
      return text;
    }
    expect(await outcome(reader, decoder)).toEqual({ messages: ['a', 'b'], rest: '' });
  });

  test('an abort consumes nothing of the message that is incomplete', async () => {
    const { reader, send } = standardReader();
    const controller = new AbortController();
    const seen = [];
    const done = way(reader, word, (text) => seen.push(text), { signal: controller.signal });
    send('\x01a\x02b');
    await idle();
    controller.abort(boom);
    await expect(done).rejects.toBe(boom);
    send('c');
    expect([...seen, await reader.decode(word)]).toEqual(['a', 'bc']);
  });

  test.each(['the decoder', 'the handler'])('an abort by %s loses no message', async (who) => {
    const reader = new ByteReader([raw('\x01a\x01b')]);
    const controller = new AbortController();
    const seen = [];
    const abortIn = (place, text) => (who === place && controller.abort(boom), text);
    const decoder = (input) => abortIn('the decoder', word(input));
    const done = way(reader, decoder, (text) => seen.push(abortIn('the handler', text)), { signal: controller.signal });
    await expect(done).rejects.toBe(boom);
    expect([...seen, await reader.decode(word)]).toEqual(['a', 'b']);
  });

  test('the next decoder does not wait for what an aborted one lacked', async () => {
    const { reader, send } = standardReader();
    const controller = new AbortController();
    send('\x01a');
    const decoder = (input) => [controller.abort(boom), input.readBytes(100)];
    await expect(way(reader, decoder, () => {}, { signal: controller.signal })).rejects.toBe(boom);
    await expect(reader.decodeEach(word, (text) => Promise.reject(text))).rejects.toBe('a');
  });

  test('a decoder that makes the source finish the message and close is called again', async () => {
    const { reader, send, controller } = standardReader();
    send('\x02a');
    function decoder(input) {
      if (input.remaining === 2) {
        send('b');
        controller.close();
      }
      return word(input);
    }
    expect(await outcome(reader, decoder)).toEqual({ messages: ['ab'], rest: '' });
  });

  test('a cancel ends the messages, also in the middle of one', async () => {
    for (const decoder of [word, list()]) {
      const { reader, send } = standardReader();
      const done = way(reader, decoder, () => expect.unreachable());
      send('\x02a');
      await idle();
      await reader.cancel();
      expect(await stateOf(done)).toEqual({ value: undefined });
    }
  });

  test('a release rejects, and leaves the incomplete message in the stream', async () => {
    const { reader, send, controller } = standardReader();
    const done = way(reader, word, () => {});
    send('\x01a\x02b');
    await idle();
    reader.releaseLock();
    await expect(done).rejects.toThrow(/released/);
    controller.close();
    expect(await toText(reader.stream)).toBe('\x02b');
  });

  test('the handler may call the reader, and its calls come before the next message', async () => {
    const reader = bytewise('\x011a\x012bc\x013def');
    const bodies = [];
    await way(reader, word, async (length) => {
      await idle();
      bodies.push(length === '2' ? await toText(reader.take(2)) : latin1(await reader.readExactly(Number(length))));
    });
    expect(bodies).toEqual(['a', 'bc', 'def']);
  });

  test('the source is not pulled while the handler is busy', async () => {
    const { reader, send, calls } = standardReader();
    const busy = gate();
    send('\x01a');
    way(reader, word, () => busy.promise);
    await idle();
    expect(calls).toEqual([]);
    busy.resolve();
    await idle();
    expect(calls).toEqual(['pull']);
  });

  test("the decoder and the handler run in the caller's async context, whoever delivers the bytes", async () => {
    const storage = new AsyncLocalStorage();
    const seen = { one: new Set(), two: new Set() };
    const probes = Object.keys(seen).map((name) => {
      const probe = standardReader();
      const note = (value) => (seen[name].add(storage.getStore()), value);
      const decoder = (input) => word(note(input));
      probe.done = storage.run(name, () => way(probe.reader, decoder, (text) => note(text === 'a' && idle())));
      return probe;
    });
    for (const piece of ['\x01', 'a\x01b\x02', 'c', 'd']) {
      storage.run('sender', () => probes.forEach(({ send }) => send(piece)));
      await idle();
    }
    probes.forEach(({ controller }) => controller.close());
    await Promise.all(probes.map(({ done }) => done));
    expect(seen).toEqual({ one: new Set(['one']), two: new Set(['two']) });
  });

  test('a decoder that is no function is refused', async () => {
    expect(await errorOf(way(bytewise('a'), 'word', () => {}))).toMatch(/^TypeError: The decoder must be a function/);
  });
});

describe('a message of 10 MB in pieces of 100 bytes', () => {
  const size = 10_000_000;
  const body = 'x'.repeat(size);

  // A decoder that ran for each piece, or a search that began again, would take quadratic time.
  test.each([
    ['a length', `\0\x98\x96\x80${body}`, (input) => input.readView(input.readUint32()).length],
    ['a line end', `${body}\r\n`, (input) => input.readLine().length],
    ['a delimiter', `${body}xxy`, (input) => input.readView(input.distanceTo('xxy') + 3).length - 3],
  ])('with %s runs the decoder only twice', async (_, text, decoder) => {
    let calls = 0;
    const reader = new ByteReader(cut(raw(text), [100]));
    expect(await reader.decode((input) => ++calls && decoder(input))).toBe(size);
    expect(calls).toBe(2);
  });

  test('is copied to only a few buffers, whose sizes add up to a multiple of its own', async () => {
    const buffers = new Set();
    const reader = new ByteReader(cut(raw(body), [100]));
    await reader.decode((input) => {
      const view = input.readView(input.remaining);
      buffers.add(view.buffer);
      if (view.length < size) input.skip(1);
      return view;
    });
    expect([...buffers].reduce((sum, buffer) => sum + buffer.byteLength, 0)).toBeLessThan(5 * size);
  });
});

describe('new ByteReader', () => {
  const chunks = () => [raw('\x01a\x02'), raw('bc!')];

  test.each([
    ['an array', chunks],
    ['a stream of values', () => ReadableStream.from(chunks())],
    ['a native stream', () => globalThis.ReadableStream.from(chunks())],
    ["a response's body", () => new Response(new Blob(chunks())).body],
  ])('reads %s, and leaves the rest in `stream`', async (_, makeSource) => {
    const reader = new ByteReader(makeSource());
    expect([await reader.decode(word), await reader.decode(word), reader.stream.locked]).toEqual(['a', 'bc', true]);
    reader.releaseLock();
    expect(reader.stream).toBe(reader.stream);
    expect(await toText(reader.stream)).toBe('!');
  });

  test('has a byte stream of this package as its `stream`', () => {
    const { reader, stream } = standardReader();
    expect(reader.stream).toBe(stream);
  });
});
