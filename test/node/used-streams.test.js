// A stream that has been read from stays used through a conversion, so that nobody sends its rest as if it were all.
import { isDisturbed, Readable } from 'node:stream';
import { createByteStream, toByteStream } from 'byob-streams/bytes';
import { toNative } from 'byob-streams/native';
import { fromNodeReadable, readInto, toNodeDuplex, toNodeReadable } from 'byob-streams/node';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { drain, implementations, manualReadable, settle, webSource } from './streams.js';

function holding(text) {
  const readable = manualReadable();
  readable.push(text);
  readable.push(null);
  return readable;
}

describe('fromNodeReadable', () => {
  test.each([
    ['read', (readable) => readable.read(1)],
    ['readInto', (readable) => readInto(readable, Buffer.alloc(1))],
  ])('of a Readable that `%s` has read from is used, and still gives the rest', async (_, read) => {
    const readable = holding('abc');
    await read(readable);
    const stream = fromNodeReadable(readable);
    expect(isDisturbed(stream)).toBe(true);
    expect(await drain(stream)).toEqual({ text: 'bc' });
  });

  test('of a used Readable is refused as a body', () => {
    const readable = holding('abc');
    readable.read(1);
    expect(() => new Response(toNative(fromNodeReadable(readable)))).toThrow(TypeError);
  });

  test('of a Readable that has only filled its buffer is a body', async () => {
    const stream = fromNodeReadable(Readable.from(['a', 'bc'], { objectMode: false }));
    await settle();
    expect(await new Response(toNative(stream)).text()).toBe('abc');
  });
});

describe.each(implementations)('%s streams', (_, { ReadableStream: Class, WritableStream }) => {
  test.each([
    ['toNodeReadable', toNodeReadable],
    ['toNodeDuplex', (readable) => toNodeDuplex({ readable, writable: new WritableStream() })],
    ['toByteStream', (readable) => toNodeReadable(toByteStream(readable))],
  ])('are as used after %s as they were before', async (_, convert) => {
    const [fresh, used] = [webSource(['a', 'b'], { Class }), webSource(['a', 'b'], { Class })];
    const reader = used.getReader();
    await reader.read();
    reader.releaseLock();
    const readables = [convert(fresh), convert(used)];
    await settle();
    expect(readables.map(isDisturbed)).toEqual([false, true]);
    expect(readables.map((readable) => isDisturbed(fromNodeReadable(readable)))).toEqual([false, true]);
  });
});

test('a source that is no web stream, or that can tell, is converted without loading `fetch`', () => {
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, 'Response');
  const get = vi.fn();
  Object.defineProperty(globalThis, 'Response', { get, configurable: true });
  onTestFinished(() => void Object.defineProperty(globalThis, 'Response', descriptor));
  for (const source of [[], holding('a'), webSource(['a'])]) toByteStream(source);
  expect(get).not.toHaveBeenCalled();
});

test('bytes that go straight to the buffer of readInto make a Readable used', async () => {
  const readable = toNodeReadable(createByteStream({ readInto: () => 1 }));
  await readInto(readable, Buffer.alloc(1));
  expect(isDisturbed(readable)).toBe(true);
});
