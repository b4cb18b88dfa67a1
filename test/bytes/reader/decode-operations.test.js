import { createHook } from 'node:async_hooks';
import { ByteReader } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { gate, idle, stateOf, throwing } from '../../support/probes.js';
import { raw, word } from '../decoding.js';
import { boom, latin1, standardReader } from '../sources.js';

const threeWords = () => new ByteReader([raw('\x01a\x01b\x01c')]);

describe('decodeEach', () => {
  test('makes no promise per message', async () => {
    const reader = new ByteReader([raw('\x01a'.repeat(10_000))]);
    let promises = 0;
    let messages = 0;
    const hook = createHook({ init: (_, type) => type === 'PROMISE' && promises++ }).enable();
    await reader.decodeEach(word, () => messages++).finally(() => hook.disable());
    expect(messages).toBe(10_000);
    expect(promises).toBeLessThan(100);
  });

  test('calls back only after it has returned', async () => {
    const { reader, send } = standardReader();
    const seen = [];
    send('\x01a');
    reader.decodeEach(word, (text) => seen.push(text));
    expect(seen).toEqual([]);
    await idle();
    expect(seen).toEqual(['a']);
  });

  test.each([
    ['throws', throwing(boom)],
    ['rejects', () => Promise.reject(boom)],
    ['returns a thenable that rejects', () => ({ then: (_, reject) => reject(boom) })],
  ])('rejects if onMessage %s, and leaves the later messages unread', async (_, onMessage) => {
    const reader = threeWords();
    await expect(reader.decodeEach(word, onMessage)).rejects.toBe(boom);
    expect(await reader.decode(word)).toBe('b');
  });

  test("resolves only after the last message's promise", async () => {
    const last = gate();
    const done = threeWords().decodeEach(word, (text) => text === 'c' && last.promise);
    expect(await stateOf(done)).toBe('pending');
    last.resolve();
    expect(await stateOf(done)).toEqual({ value: undefined });
  });

  test('can be aborted while onMessage is busy', async () => {
    const reader = threeWords();
    const controller = new AbortController();
    const busy = gate();
    const seen = [];
    const done = reader.decodeEach(word, (text) => seen.push(text) && busy.promise, { signal: controller.signal });
    await idle();
    controller.abort(boom);
    await expect(done).rejects.toBe(boom);
    busy.resolve();
    await idle();
    expect([seen, await reader.decode(word)]).toEqual([['a'], 'b']);
  });

  test('serves the calls of onMessage in order, though it does not wait for them', async () => {
    const { reader, send, controller } = standardReader();
    const seen = [];
    const done = reader.decodeEach(word, (text) => {
      seen.push(text, reader.readExactly(2).then(latin1), reader.decode(word));
    });
    for (const byte of '\x01a12\x01b\x01c34\x01d') {
      send(byte);
      await idle();
    }
    controller.close();
    await done;
    expect(await Promise.all(seen)).toEqual(['a', '12', 'b', 'c', '34', 'd']);
  });

  test('can be nested, until the inner one is aborted', async () => {
    const reader = new ByteReader([raw('\x01(\x01a\x01)\x01b')]);
    const seen = [];
    await reader.decodeEach(word, (text) => {
      if (text !== '(') return void seen.push(`outer ${text}`);
      const controller = new AbortController();
      const onInner = (inner) => (inner === ')' ? controller.abort() : seen.push(`inner ${inner}`));
      return reader.decodeEach(word, onInner, { signal: controller.signal }).catch(() => {});
    });
    expect(seen).toEqual(['inner a', 'outer b']);
  });

  test('reads bytes that onMessage has put back', async () => {
    const reader = threeWords();
    const seen = [];
    await reader.decodeEach(word, (text) => seen.push(text) && text === 'a' && reader.unshift(raw('\x02xy')));
    expect(seen).toEqual(['a', 'xy', 'b', 'c']);
  });

  test('stops when onMessage releases the lock, as for an upgrade to another protocol', async () => {
    const reader = threeWords();
    await expect(reader.decodeEach(word, () => reader.releaseLock())).rejects.toThrow(/released/);
    expect(await new ByteReader(reader.stream).decode(word)).toBe('b');
  });

  test('resolves when onMessage cancels', async () => {
    const reader = threeWords();
    const seen = [];
    await reader.decodeEach(word, (text) => seen.push(text) && void reader.cancel());
    expect(seen).toEqual(['a']);
  });

  test('keeps its place between the calls before and after it', async () => {
    const reader = threeWords();
    const seen = [];
    const calls = [reader.decode(word), reader.decodeEach(word, (text) => seen.push(text)), reader.decode(word)];
    expect([await Promise.all(calls), seen]).toEqual([
      ['a', undefined, undefined],
      ['b', 'c'],
    ]);
  });

  test('names a callback that is no function', async () => {
    await expect(threeWords().decodeEach(word)).rejects.toThrow(/`onMessage` must be a function/);
  });
});

test('overlapping calls of decode get the messages in order', async () => {
  const { reader, send } = standardReader();
  const calls = [reader.decode(word), reader.readLine(), reader.decode(word), reader.decode(word)];
  send('\x01ab\n\x01c\x01');
  send('d');
  expect(await Promise.all(calls)).toEqual(['a', 'b', 'c', 'd']);
});

test('a borrowed view outlasts the arrival of more bytes', async () => {
  const { reader, send } = standardReader();
  const pending = reader.decode((input) => input.readView(4));
  send('ab');
  send('cde');
  const view = await pending;
  send('fghijk');
  await idle();
  expect(latin1(view)).toBe('abcd');
});
