// A Node Readable keeps its guarantees whichever function gets it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { isDisturbed } from 'node:stream';
import { ByteReader, pacedTee, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { ByteReadable, fromNodeReadable } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { deno } from './socket-support.js';
import { boom, drain, fills, listeners, manualReadable, PREMATURE, settle } from './streams.js';

/** Each takes the Readable at once, and returns an async iterable that reads it later. */
const takers = {
  fromNodeReadable: (readable) => fromNodeReadable(readable, { type: 'bytes' }),
  toByteStream,
  ByteReader(readable) {
    const reader = new ByteReader(readable);
    return fills((buffer) => reader.readInto(buffer), 3);
  },
  pacedTee: (readable) => pacedTee(readable)[0],
};

const run = (script) => spawn(process.execPath, [deno ? 'eval' : '--eval', script]);

describe.each(Object.entries(takers))('%s', (_, take) => {
  test('keeps the output of a child that exits before the first read', async () => {
    const child = run('console.log("1 2 3")');
    const chunks = take(child.stdout);
    await once(child, 'exit');
    await settle();
    expect(await drain(chunks)).toEqual({ text: '1 2 3\n' });
  });

  describe.each([false, true])('with objectMode: %s', (objectMode) => {
    test.each([
      ['its error', boom, boom],
      ['a premature close', undefined, expect.objectContaining(PREMATURE)],
    ])('gives the bytes and then %s, if that comes before the first read', async (_, reason, error) => {
      const readable = manualReadable({ objectMode });
      const chunks = take(readable);
      for (const text of ['one ', 'two']) readable.push(Buffer.from(text));
      readable.destroy(reason);
      await settle();
      expect(await drain(chunks)).toEqual({ text: 'one two', error });
      expect(listeners(readable)).toEqual({});
    });
  });

  test('refuses a Readable that another function is reading', () => {
    const readable = manualReadable();
    take(readable);
    for (const other of Object.values(takers)) expect(() => other(readable)).toThrow(/already being read/);
  });
});

test.each([toBytes, toText])('%o destroys the Readable with the error that it rejects with', async (collect) => {
  const readable = manualReadable();
  readable.push('too long');
  const error = await collect(readable, { maxBytes: 3 }).catch((error) => error);
  expect([error.code, readable.destroys]).toEqual(['ERR_LIMIT_EXCEEDED', [error]]);
});

test("a ByteReader lends the caller's memory to a ByteReadable", async () => {
  const target = Buffer.alloc(100_000);
  const lent = [];
  const readInto = (buffer, offset, length, callback) => callback(null, (lent.push(buffer.buffer), length));
  await new ByteReader(new ByteReadable({ readInto })).readInto(target);
  expect(lent.map((buffer) => buffer === target.buffer)).toEqual([true]);
});

test.each([false, true])('a used Readable stays used (objectMode: %s)', (objectMode) => {
  const [used, unused] = [0, 1].map(() => manualReadable({ objectMode }));
  used.push(Buffer.of(1));
  used.read();
  expect([used, unused].map((readable) => isDisturbed(toByteStream(readable)))).toEqual([true, false]);
});

test('this holds for a program that imports only byob-streams/bytes', async () => {
  const child = run(`
    Promise.all([import('node:stream'), import('byob-streams/bytes')]).then(async ([{ Readable }, { ByteReader }]) => {
      const readable = new Readable({ read() {} });
      const reader = new ByteReader(readable);
      readable.push('before\\n');
      readable.destroy(new Error('failed'));
      await new Promise((resolve) => setTimeout(resolve));
      console.log(await reader.readLine(), await reader.readLine().catch(({ message }) => message));
    });`);
  expect(await Promise.all([toText(child.stdout), toText(child.stderr)])).toEqual(['before failed\n', '']);
});
