import { ByteReader } from 'byob-streams/bytes';
import { expect, test } from 'vitest';
import { raw, word } from '../decoding.js';
import { standardReader } from '../sources.js';

const DONE = { value: undefined, done: true };

test('leaving the loop leaves the reader usable, and the source running', async () => {
  const { reader, send, calls } = standardReader();
  send('\x01a\x01b');
  for await (const text of reader.messages(word)) if (text === 'a') break;
  expect([await reader.decode(word), calls]).toEqual(['b', []]);
});

test('calls of next that overlap get the messages in order, and then the end', async () => {
  const iterator = new ByteReader([raw('\x01a\x01'), raw('b')]).messages(word);
  expect(await Promise.all([iterator.next(), iterator.next(), iterator.next(), iterator.next()])).toEqual([
    { value: 'a', done: false },
    { value: 'b', done: false },
    DONE,
    DONE,
  ]);
});

test('return ends the calls of next that wait, which then read nothing', async () => {
  const { reader, send } = standardReader();
  const iterator = reader.messages(word);
  send('\x02a');
  const waiting = [iterator.next(), iterator.next()];
  expect(await iterator.return('left')).toEqual({ value: 'left', done: true });
  expect(await Promise.all([...waiting, iterator.next()])).toEqual([DONE, DONE, DONE]);
  send('b');
  expect(await reader.decode(word)).toBe('ab');
});

test('after an error the iterator is done', async () => {
  const iterator = new ByteReader([raw('\x02a')]).messages(word);
  await expect(iterator.next()).rejects.toMatchObject({ code: 'ERR_UNEXPECTED_END' });
  expect(await iterator.next()).toEqual(DONE);
});

test('a message that is a thenable is passed on as it is', async () => {
  const thenable = { then: () => expect.unreachable() };
  const iterator = new ByteReader([raw('a')]).messages((input) => input.readUint8() && thenable);
  expect((await iterator.next()).value).toBe(thenable);
});

test("the iterator has what the runtime's own async iterators have", () => {
  const asyncIteratorPrototype = Object.getPrototypeOf(Object.getPrototypeOf(async function* () {}.prototype));
  const iterator = new ByteReader([]).messages(word);
  for (const key of Reflect.ownKeys(asyncIteratorPrototype)) expect(key in iterator).toBe(true);
});
