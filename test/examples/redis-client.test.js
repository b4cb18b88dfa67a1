import { once } from 'node:events';
import net from 'node:net';
import { ByteReader } from 'byob-streams/bytes';
import fc from 'fast-check';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { connectRedis, replyDecoder } from '../../examples/redis-client.js';
import { cut } from '../bytes/sources.js';
import { missing, startRedis } from './servers.js';

describe('the decoder', () => {
  function encode(reply) {
    if (reply === null) return '$-1\r\n';
    if (typeof reply === 'string') return `$${Buffer.byteLength(reply)}\r\n${reply}\r\n`;
    if (Array.isArray(reply)) return `*${reply.length}\r\n${reply.map(encode).join('')}`;
    return reply instanceof Error ? `-${reply.message}\r\n` : `:${reply}\r\n`;
  }

  async function decode(text, sizes, decoder = replyDecoder()) {
    const replies = [];
    await new ByteReader(cut(Buffer.from(text), sizes)).decodeEach(decoder, (reply) => void replies.push(reply));
    return replies;
  }

  test('gives the same replies wherever they are cut', async () => {
    const { reply } = fc.letrec((tie) => ({
      reply: fc.oneof(
        { maxDepth: 4 },
        fc.string({ unit: fc.constantFrom('a', '$', '\r', '\n', 'é', '😀', '\ufeff') }),
        fc.constantFrom(null, new Error('ERR no'), -(2n ** 63n)),
        fc.maxSafeInteger(),
        fc.array(tie('reply')),
      ),
    }));
    const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
    async function holds(replies, sizes) {
      expect(await decode(replies.map(encode).join(''), sizes)).toEqual(replies);
    }
    await fc.assert(fc.asyncProperty(fc.array(reply), sizes, holds), { seed: 1, numRuns: 300 });
  });

  test('reads a long array once, however small the pieces', async () => {
    const rows = Array.from({ length: 20_000 }, (_, index) => [`item ${index}`, [index]]);
    const text = encode(rows);
    const decoder = replyDecoder();
    let [calls, reads] = [0, 0];
    const countingReads = { get: (input, name) => (reads++, input[name].bind(input)) };
    const counted = (input) => (calls++, decoder(new Proxy(input, countingReads)));
    expect(await decode(text, [100], counted)).toEqual([rows]);
    // One call for each value, and at most one more for each piece.
    expect(calls).toBeLessThanOrEqual(1 + 4 * rows.length + Math.ceil(text.length / 100));
    expect(reads).toBeLessThan(text.length);
  });

  test('needs no stack for deep nesting', async () => {
    let [reply] = await decode(`${'*1\r\n'.repeat(100_000)}+core\r\n`, [4096]);
    let depth = 0;
    for (; Array.isArray(reply); depth++) [reply] = reply;
    expect([depth, reply]).toEqual([100_000, 'core']);
  });

  test.each([
    ['HTTP/1.1 400\r\n', /unknown type/],
    ['$x\r\n', /not a number/],
    ['$-2\r\n', /not a number/],
    ['$\r\n\r\n', /not a number/],
    ['$99999999\r\n', /maxBytes/],
    ['*2\r\n+one\r\n', /ended/],
    ['+OK', /ended/],
  ])('refuses %j', (text, message) => expect(decode(text, [3])).rejects.toThrow(message));
});

test('a reset rejects the commands that wait, and later ones', async () => {
  const server = net.createServer((socket) => socket.once('data', () => socket.resetAndDestroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const redis = await connectRedis({ host: '127.0.0.1', port: server.address().port });
  const results = await Promise.allSettled([redis.send('PING'), redis.send('PING')]);
  expect(results.map(({ reason }) => reason.code)).toEqual(['ECONNRESET', 'ECONNRESET']);
  await expect(redis.send('PING')).rejects.toMatchObject({ code: 'ECONNRESET' });
  await redis.close();
});

if (missing.redis) console.warn(`The tests against a real server are skipped: ${missing.redis}.`);

describe.skipIf(missing.redis)('against a real server', () => {
  let server;
  beforeAll(async () => void (server = await startRedis()), 60_000);
  afterAll(() => server?.stop(), 60_000);

  async function open() {
    const redis = await connectRedis({ host: server.host, port: server.port });
    onTestFinished(redis.close);
    return redis;
  }

  test('reads each type of reply', async () => {
    const { send } = await open();
    expect(await send('SET', 'text', 'two\r\nlines, 9 €')).toBe('OK');
    expect(await send('MGET', 'text', 'absent')).toEqual(['two\r\nlines, 9 €', null]);
    expect(await send('ECHO', '')).toBe('');
    expect(await send('INCRBY', 'small', -7)).toBe(-7);
    expect(await send('INCRBY', 'large', '9223372036854775807')).toBe(2n ** 63n - 1n);
    expect(await send('LRANGE', 'absent', 0, -1)).toEqual([]);
    expect(await send('BLPOP', 'absent', 0.01)).toBe(null);
    expect(await send('EVAL', "return {1, {'a', {}, {2}}, 'b'}", 0)).toEqual([1, ['a', [], [2]], 'b']);
  });

  test('an error rejects only its own command', async () => {
    const { send } = await open();
    const results = await Promise.allSettled([send('PING'), send('NONSENSE'), send(), send('ECHO', 'after')]);
    expect(results.map(({ value, reason }) => value ?? reason.message)).toEqual([
      'PONG',
      expect.stringMatching(/^ERR unknown command/),
      'A command needs a name',
      'after',
    ]);
  });

  test('20,000 commands of one turn are answered in order', async () => {
    const { send } = await open();
    const counts = Array.from({ length: 20_000 }, (_, index) => index + 1);
    expect(await Promise.all(counts.map(() => send('INCR', 'counter')))).toEqual(counts);
  });

  test('agrees with ioredis on a large value, a long list and deeply nested replies', async () => {
    const { send } = await open();
    const other = new Redis({ host: server.host, port: server.port, protocol: 2 });
    onTestFinished(() => other.disconnect());
    const large = 'é-€-😀'.repeat(500_000);
    const items = Array.from({ length: 50_000 }, (_, index) => `item ${index} ${'ü'.repeat(index % 50)}`);
    await Promise.all([send('SET', 'value', large), send('RPUSH', 'list', ...items)]);
    expect([(await other.get('value')) === large, (await send('GET', 'value')) === large]).toEqual([true, true]);
    expect(await other.lrange('list', 0, -1)).toEqual(items);
    expect(await send('LRANGE', 'list', 0, -1)).toEqual(items);
    expect(await send('COMMAND')).toEqual(await other.call('COMMAND'));
  });

  test('close waits for the replies so far, and later commands reject', async () => {
    const { send, close } = await open();
    const slow = send('BLPOP', 'absent', 0.05);
    await close();
    expect(await slow).toBe(null);
    await expect(send('PING')).rejects.toThrow('The connection is closed');
  });

  test('a command rejects when the server drops the connection', async () => {
    const [victim, other] = [await open(), await open()];
    const id = await victim.send('CLIENT', 'ID');
    const rejects = expect(victim.send('BLPOP', 'absent', 20)).rejects.toThrow(/closed|ECONNRESET/);
    expect(await other.send('CLIENT', 'KILL', 'ID', id)).toBe(1);
    await rejects;
  });
});
