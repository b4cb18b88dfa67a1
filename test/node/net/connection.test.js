// What holds for a connection, however it was made.
import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { ReadableStream, WritableStream } from 'byob-streams';
import { ByteReader } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import {
  bun,
  canHalfClose,
  closed,
  deno,
  echo,
  expectBytes,
  jam,
  KiB,
  MiB,
  payload,
  readModes,
  reasonOf,
  receive,
  receiveAll,
  receiveText,
  send,
  sleep,
  transports,
  until,
  watchSockets,
} from '../socket-support.js';

const PREMATURE = 'ERR_STREAM_PREMATURE_CLOSE';

describe.each(Object.keys(transports).filter(canHalfClose))('%s', (name) => {
  const open = transports[name];
  // A Unix socket has no reset.
  const resets = name !== 'IPC';
  // Bun's TLS over a Duplex answers close_notify at once with its own, whatever `allowHalfOpen` says.
  const halfCloses = !(bun && name.startsWith('startTls'));

  test.runIf(halfCloses).each(Object.keys(readModes))('carries bytes both ways at once, to %s', async (mode) => {
    const ends = await open();
    const sent = [payload(MiB + 1), payload(MiB - 1)];
    const [toClient, toServer] = await Promise.all([
      ...ends.map((end, index) => receiveAll(end.readable, { mode, size: index ? 5000 : 100_000 })),
      ...ends.map((end, index) => send(end.writable, sent[index].subarray(0, 7), sent[index].subarray(7))),
    ]);
    expectBytes(toServer, sent[0]);
    expectBytes(toClient, sent[1]);
  });

  test.runIf(halfCloses).each(['client', 'server'])(
    'goes on reading after the %s has ended, and then closes by itself',
    async (first) => {
      const allClosed = watchSockets();
      const ends = await open();
      const [early, late] = first === 'client' ? ends : ends.reverse();
      await send(early.writable, 'question');
      expect(await receiveText(late.readable)).toBe('question');
      await sleep(20);
      await send(late.writable, 'an', 'swer é');
      expect(await receiveText(early.readable)).toBe('answer é');
      await Promise.all(ends.map((end) => closed(end.socket)));
      await allClosed();
    },
  );

  test('carries bytes from the client, and then from the server', async () => {
    const ends = await open();
    for (const [from, to] of [ends, ends.toReversed()]) {
      const sent = payload(MiB + 1);
      const reading = new ByteReader(to.readable).readExactly(sent.length);
      await from.writable.getWriter().write(sent);
      expectBytes(await reading, sent);
    }
  });

  test.each([[], ['x']])('ends cleanly for a client that ends at once, after %s', async (...chunks) => {
    let sent;
    const [, server] = await open({}, (client) => (sent = send(client.writable, ...chunks)));
    expect(await receiveText(server.readable)).toBe(chunks.join(''));
    await sent;
  });

  test.runIf(halfCloses)('keeps bytes and the end for a reader that comes after the peer has closed', async () => {
    const [client, server] = await open();
    await Promise.all([send(client.writable, 'early'), send(server.writable, 'late'), receiveAll(server.readable)]);
    await closed(server.socket);
    await sleep(20);
    expect(await receiveText(client.readable)).toBe('late');
  });

  test.runIf(halfCloses).each(Object.keys(readModes))(
    'closes by itself although %s stops before the end',
    async (mode) => {
      const [client, server] = await open();
      await send(client.writable, 'x');
      await sleep(20);
      expect([...(await readModes[mode](server.readable, () => 1).next())]).toEqual([120]);
      await send(server.writable);
      await closed(server.socket);
    },
  );

  test.runIf(halfCloses)('echoes through a pipe, and leaves no listener on the signal', async () => {
    const { signal } = new AbortController();
    const [client, server] = await open({ signal });
    const sent = payload(3 * MiB);
    const [back] = await Promise.all([receiveAll(client.readable), send(client.writable, sent), echo(server)]);
    expectBytes(back, sent);
    await client.close();
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  describe.each([
    ['nothing', 1, 0],
    ['all but one byte', 100 * KiB, 100 * KiB - 1],
  ])('with %s read', (_, length, taken) => {
    async function openWithUnreadByte() {
      const [client, server] = await open();
      const writer = client.writable.getWriter();
      const reader = new ByteReader(server.readable);
      const written = writer.write(payload(length));
      await reader.ready();
      await Promise.all([written, reader.skip(taken)]);
      await reader.ready();
      return { writer, server, reader };
    }

    test.runIf(resets)('hears of a reset', async () => {
      const { writer, server } = await openWithUnreadByte();
      await writer.abort();
      await reasonOf(server.writable.getWriter().closed);
      await closed(server.socket);
    });

    test('hears of an end, and keeps the byte', async () => {
      const { writer, server, reader } = await openWithUnreadByte();
      await Promise.all([send(server.writable), writer.close()].map((ending) => ending.catch(() => {})));
      await closed(server.socket);
      expect(await reader.skip(2)).toBe(1);
    });
  });

  test("runs each pipe's callbacks in the async context of that pipe", async () => {
    const storage = new AsyncLocalStorage();
    const seen = new Set();
    const pairs = await storage.run('opener', () => Promise.all([open(), open(), open()]));
    const pipe = ([client, server], id) => {
      const note = (where) => void seen.add(`${where} of ${id} in ${storage.getStore()}`);
      let left = 4;
      const pull = (controller) => (note('pull'), left-- > 0 ? controller.enqueue(payload(MiB)) : controller.close());
      return Promise.all([
        new ReadableStream({ pull }).pipeTo(client.writable),
        server.readable.pipeTo(new WritableStream({ write: () => note('write'), close: () => note('close') })),
      ]);
    };
    await Promise.all(pairs.map((pair, id) => storage.run(id, pipe, pair, id)));
    const expected = pairs.flatMap((_, id) => ['pull', 'write', 'close'].map((where) => `${where} of ${id} in ${id}`));
    expect([...seen].sort()).toEqual(expected.sort());
  });

  test('holds a writer back while nobody reads', async () => {
    const [client, server] = await open();
    const writer = client.writable.getWriter();
    const { total } = await jam(writer);
    const [skipped] = await Promise.all([new ByteReader(server.readable).skip(2 * total), writer.close()]);
    expect(skipped).toBe(total);
  });

  test('gives out chunks that hold nothing but their own bytes, and never change', async () => {
    const [client, server] = await open();
    const writer = client.writable.getWriter();
    const reader = server.readable.getReader();
    const sent = [10, 5000, 64 * KiB, 3].map(payload);
    const chunks = [];
    for (const bytes of sent) {
      await writer.write(bytes);
      for (let left = bytes.length; left > 0; left -= chunks.at(-1).length) chunks.push((await reader.read()).value);
    }
    expect(chunks.map((chunk) => chunk.buffer.byteLength)).toEqual(chunks.map((chunk) => chunk.length));
    expectBytes(Buffer.concat(chunks), Buffer.concat(sent));
  });

  test('is done with a chunk when its write resolves', async () => {
    const [client, server] = await open();
    const received = receiveAll(server.readable);
    const writer = client.writable.getWriter();
    const chunk = new Uint8Array(256 * KiB);
    for (let round = 0; round < 32; round++) await writer.write(chunk.fill(round));
    chunk.fill(255);
    await writer.close();
    expectBytes(
      await received,
      Buffer.concat(Array.from({ length: 32 }, (_, round) => Buffer.alloc(chunk.length, round))),
    );
  });

  test('leaves the view of a read that was aborted or released alone', async () => {
    const [client, server] = await open();
    const reader = new ByteReader(server.readable);
    const view = new Uint8Array(8);
    const stop = new AbortController();
    const aborted = reasonOf(reader.readInto(view, { signal: stop.signal }));
    stop.abort('enough');
    expect(await aborted).toBe('enough');
    const released = reasonOf(reader.readInto(view));
    reader.releaseLock();
    expect(await released).toBeInstanceOf(TypeError);
    await send(client.writable, 'intact');
    expect(await receiveText(server.readable)).toBe('intact');
    expect([...view]).toEqual(Array(8).fill(0));
  });

  describe('close()', () => {
    test('sends what is queued, ends cleanly, and can be called again', async () => {
      const allClosed = watchSockets();
      const [client, server] = await open();
      const sent = payload(8 * MiB);
      const writer = client.writable.getWriter();
      const writes = [writer.write(sent.subarray(0, 5 * MiB)), writer.write(sent.subarray(5 * MiB))];
      const closing = client.close();
      expect(client[Symbol.asyncDispose]()).toBe(closing);
      expectBytes(await receiveAll(server.readable), sent);
      await Promise.all([server.close(), closing, writer.closed, ...writes]);
      expect(client.socket.destroyed).toBe(true);
      await allClosed();
    });

    test.runIf(halfCloses)('does not wait for the end of a quiet peer, and fails a read that waits', async () => {
      const [client, server] = await open();
      const reading = receive(server.readable);
      await server.close();
      expect((await reading).error.code).toBe(PREMATURE);
      expect(await receiveText(client.readable)).toBe('');
    });

    test.runIf(halfCloses)('delivers an answer although the request was left unread', async () => {
      const [client, server] = await open();
      const answer = payload(MiB);
      const asking = send(client.writable, payload(4 * MiB));
      await new ByteReader(server.readable).ready();
      await sleep(20);
      server.writable.getWriter().write(answer);
      const closing = server.close();
      expectBytes(await receiveAll(client.readable, { pause: () => sleep(1) }), answer);
      await Promise.all([asking, closing]);
    });

    test('delivers all of a client that writes and closes at once', async () => {
      const sent = payload(MiB);
      let closing;
      const [, server] = await open({}, (client) => {
        client.writable.getWriter().write(sent);
        closing = client.close();
      });
      expectBytes(await receiveAll(server.readable, { pause: () => sleep(2) }), sent);
      await Promise.all([server.close(), closing]);
    });

    test('rejects if a write under way fails', async () => {
      const [client, server] = await open();
      const written = reasonOf((await jam(client.writable.getWriter())).written);
      const closing = reasonOf(client.close());
      await server.writable.abort(new Error('Refused'));
      expect(await closing).toBe(await written);
      expect(await closing).toBeInstanceOf(Error);
    });

    test('resolves on a connection that has failed', async () => {
      const [client] = await open();
      await client.writable.abort(new Error('Gone'));
      await expect(client.close()).resolves.toBeUndefined();
    });
  });

  const reason = new Error('Stopped');
  const stops = {
    abort: (end, writer) => writer.abort(reason),
    'abort without a reason': (end, writer) => writer.abort(),
    'cancel with a reason': (end) => end.readable.cancel(reason),
    'a chunk that is not bytes': (end, writer) => reasonOf(writer.write(42)),
    'socket.destroy()': (end) => end.socket.destroy(),
  };
  for (const side of ['client', 'server']) {
    test.runIf(resets).each(Object.keys(stops))(`%s on the ${side} is no clean end to the peer`, async (how) => {
      const allClosed = watchSockets();
      const ends = await open();
      const [stopper, peer] = side === 'client' ? ends : ends.reverse();
      const writer = stopper.writable.getWriter();
      const reader = new ByteReader(peer.readable);
      await writer.write('part\n');
      expect(await reader.readLine()).toBe('part');
      await stops[how](stopper, writer);
      expect(await reasonOf(reader.ready())).toBeInstanceOf(Error);
      await reasonOf(writer.closed);
      await allClosed();
    });
  }

  // Deno reports a TLS socket as finished before it has sent close_notify.
  test.runIf(halfCloses && !(deno && name.includes('TLS'))).each(['cancel with a reason', 'socket.destroy()'])(
    '%s leaves the end clean once the writable side has closed',
    async (how) => {
      const [client, server] = await open();
      await send(client.writable, 'all');
      await stops[how](client);
      expect(await receiveText(server.readable)).toBe('all');
    },
  );

  test('abort gives its reason to the readable side, and interrupts a write that is stuck', async () => {
    const [client] = await open();
    const writer = client.writable.getWriter();
    const reading = receive(client.readable);
    const { written } = await jam(writer);
    await writer.abort(reason);
    expect(await reasonOf(written)).toBe(reason);
    expect((await reading).error).toBe(reason);
  });

  test('abort while the writable side closes leaves no socket open', async () => {
    for (const wait of [() => {}, () => new Promise(process.nextTick), () => sleep(0)]) {
      const allClosed = watchSockets();
      const [client, server] = await open();
      const writer = client.writable.getWriter();
      const closing = writer.close();
      await wait();
      await Promise.allSettled([closing, client.readable.cancel(reason)]);
      await server.close();
      await allClosed();
    }
  });

  test('cancel without a reason ends cleanly after what was written', async () => {
    const [client, server] = await open();
    await server.writable.getWriter().write('all of it');
    await server.readable.cancel();
    expect(server.socket.destroyed).toBe(true);
    expect(await receiveText(client.readable)).toBe('all of it');
  });

  test.runIf(resets)('cancel without a reason is no clean end while a pipe has more to send', async () => {
    const [client, server] = await open();
    const source = new ReadableStream({ start: (controller) => controller.enqueue('part\n') });
    const piping = reasonOf(source.pipeTo(server.writable));
    const reader = new ByteReader(client.readable);
    expect(await reader.readLine()).toBe('part');
    await sleep(10);
    await server.readable.cancel();
    expect(await reasonOf(reader.ready())).toBeInstanceOf(Error);
    expect((await piping).code).toBe(PREMATURE);
  });

  test('a signal that aborts later fails both streams', async () => {
    const stop = new AbortController();
    const [client, server] = await open({ signal: stop.signal });
    const reading = receive(client.readable);
    stop.abort(reason);
    const aborted = { name: 'AbortError', code: 'ABORT_ERR', cause: reason };
    expect((await reading).error).toMatchObject(aborted);
    expect(await reasonOf(client.writable.getWriter().closed)).toMatchObject(aborted);
    expect('error' in (await receive(server.readable))).toBe(resets);
    await until(() => getEventListeners(stop.signal, 'abort').length === 0);
  });

  // In memory there is no kernel to hold the bytes.
  test.runIf(name !== 'startTls in memory')(
    'delivers what came before the peer was destroyed, while we read slowly and write',
    async () => {
      for (const ends of [await open(), (await open()).reverse()]) {
        const [ours, peer] = ends;
        const sent = payload(64 * KiB);
        const writer = ours.writable.getWriter();
        // A reset discards what the peer's kernel has not sent, so this has to have arrived.
        await peer.writable.getWriter().write(sent.subarray(0, 1));
        await sleep(10);
        peer.socket.write(sent.subarray(1), () => setTimeout(() => peer.socket.destroy(), 50));
        await closed(peer.socket);
        const writing = reasonOf(
          (async () => {
            for (;;) await writer.write('anybody there?').then(() => sleep(1));
          })(),
        );
        const { bytes, error } = await receive(ours.readable, { size: 4 * KiB, pause: () => sleep(2) });
        expectBytes(bytes, sent);
        if (resets) expect(error).toBeInstanceOf(Error);
        expect(await writing).toBeInstanceOf(Error);
      }
    },
  );
});
