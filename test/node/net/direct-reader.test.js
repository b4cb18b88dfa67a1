// Reads from a socket's descriptor change no result, so most of these tests also run where there are none.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readSync } from 'node:fs';
import { ByteReader, toBytes } from 'byob-streams/bytes';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { idle, stateOf } from '../../support/probes.js';
import {
  closed,
  expectBytes,
  isNode,
  KiB,
  MiB,
  payload,
  readModes,
  reasonOf,
  receiveAll,
  secure,
  send,
  sleep,
  transports,
  until,
} from '../socket-support.js';

const hasDescriptors = isNode && process.platform !== 'win32';
const BLOCK = 64 * KiB;

/** How many bytes have not come through the shared buffer. */
const directBytes = ({ socket }) => socket.bytesRead - socket._handle.bytesRead;

/** Returns a function that tells how often a connection's descriptor has been taken since. */
function watchDescriptor({ socket: { _handle: handle } }) {
  const get = vi.fn(() => Reflect.get(Object.getPrototypeOf(handle), 'fd', handle));
  Object.defineProperty(handle, 'fd', { get });
  return () => get.mock.calls.length;
}

/**
 * Opens a connection whose next read goes to the descriptor, if it can, and which has nothing left to read. `pass`
 * sends bytes and reads them. On loopback they are in the kernel once the write resolves, with no turn of the loop.
 */
async function openBusy(name, open = transports[name]) {
  const [peer, connection] = await open();
  peer.socket.setNoDelay();
  const writer = peer.writable.getWriter();
  const reader = new ByteReader(connection.readable);
  const isDirect = hasDescriptors && (name === 'TCP' || name === 'IPC');
  const pass = async (length) => {
    await writer.write(new Uint8Array(length));
    expect(await reader.readInto(new Uint8Array(length), { min: length })).toBe(length);
  };
  // The kernel's buffers start small.
  const bulk = new Uint8Array(MiB);
  await Promise.all([writer.write(bulk), reader.skip(bulk.length)]);
  if (isDirect) {
    await vi.waitUntil(
      async () => {
        const before = directBytes(connection);
        await pass(1.5 * BLOCK);
        return directBytes(connection) - before === BLOCK / 2;
      },
      { interval: 1, timeout: 10_000 },
    );
  }
  return { peer, connection, writer, reader, pass, isDirect };
}

/** Passes bytes until the connection stops reading so that the event loop can turn. `reading` is the read that waits. */
async function untilYielding({ connection, writer, reader }) {
  const stop = vi.spyOn(connection.socket._handle, 'readStop');
  for (let left = 100; left > 0; left--) {
    await writer.write(new Uint8Array(BLOCK));
    const reading = reader.readInto(new Uint8Array(BLOCK));
    if (stop.mock.calls.length > 0) return { reading };
    await reading;
  }
  expect.unreachable('The connection never stopped reading');
}

describe.each(['TCP', 'IPC', 'TCP without onread', 'TLS', 'startTls over TCP'])('over %s', (name) => {
  const resets = name !== 'IPC';

  test('bytes keep their order however they are read, and bytesRead counts them all', async () => {
    const { connection, writer, reader, isDirect } = await openBusy(name);
    const [readBefore, directBefore] = [connection.socket.bytesRead, isDirect && directBytes(connection)];
    reader.releaseLock();
    const sent = payload(8 * MiB);
    const writing = writer.write(sent);
    const sizes = [BLOCK, 7, 300 * KiB, BLOCK, 20 * KiB, BLOCK + 1, 4];
    const modes = Object.values(readModes);
    const chunks = [];
    for (let step = 0, total = 0; total < sent.length; step++) {
      const size = () => sizes[chunks.length % sizes.length];
      const { reader, next } = modes[step % modes.length](connection.readable, size);
      for (let left = 3; left > 0 && total < sent.length; left--) total += chunks[chunks.push(await next()) - 1].length;
      reader.releaseLock();
      if (step % 5 === 0) await idle();
    }
    await writing;
    expectBytes(Buffer.concat(chunks), sent);
    if (isDirect) expect(directBytes(connection)).toBeGreaterThan(directBefore);
    // Deno and Bun count the ciphertext of some sockets.
    if (!isNode && name.includes('TLS')) return;
    expect(connection.socket.bytesRead - readBefore).toBe(sent.length);
    await once(connection.socket.destroy(), 'close');
    if (isNode) expect(connection.socket.bytesRead - readBefore).toBe(sent.length);
  });

  describe('frames of any size arrive whole', () => {
    const sizes = [100_000, 3, 700_000, 4096, 200, 300_000, 60_000];
    const bodies = Array.from({ length: 4 * sizes.length }, (_, index) => payload(sizes[index % sizes.length]));
    const prefixed = (body) => [new Uint8Array(Uint32Array.of(body.length).buffer), body];
    const frame = (input) => input.readView(input.readUint32(true));
    const DELIMITER = Buffer.from('--the end of this body--');

    /** Each has a way to encode a body, and gives copies of all the bodies to `add`. */
    const protocols = {
      'as views': [prefixed, (reader, add) => reader.decodeEach(frame, add)],
      'as views that a decoder collects from several parts': [
        prefixed,
        (reader, add) => {
          const parts = [];
          const group = (input) => (parts.push(frame(input)) === sizes.length ? parts.splice(0) : undefined);
          return reader.decodeEach(group, (views) => views.forEach(add));
        },
      ],
      'up to a delimiter': [
        (body) => [body, DELIMITER],
        async (reader, add) => {
          while (await reader.ready()) add(await toBytes(reader.takeUntil(DELIMITER)));
        },
      ],
    };

    test.each(Object.keys(protocols))('%s', async (protocol) => {
      const [encode, readAll] = protocols[protocol];
      const { writer, reader } = await openBusy(name);
      const received = [];
      await Promise.all([
        writer.write(Buffer.concat(bodies.flatMap(encode))).then(() => writer.close()),
        readAll(reader, (body) => void received.push(body.slice())),
      ]);
      expect(received.length).toBe(bodies.length);
      received.forEach((body, index) => expectBytes(body, bodies[index]));
    });
  });

  test('an end comes after its bytes', async () => {
    const { writer, reader } = await openBusy(name);
    const sent = payload(BLOCK);
    await Promise.all([writer.write(sent), writer.close()]);
    expectBytes(await reader.readExactly(BLOCK), sent);
    expect(await reader.readInto(new Uint8Array(BLOCK))).toBe(0);
  });

  // Elsewhere, the runtime or the system drops the bytes that it has not passed on when the reset comes.
  test.runIf(resets && hasDescriptors).each([0, 100, BLOCK, BLOCK + 100])(
    'a reset is no end, and comes after its %i bytes',
    async (length) => {
      const { connection, peer, writer, reader } = await openBusy(name);
      const sent = payload(length);
      await writer.write(sent);
      if (name.includes('TLS')) await sleep(10);
      peer.socket.destroy();
      const view = new Uint8Array(BLOCK);
      const chunks = [];
      const error = await reasonOf(
        (async () => {
          for (let count; (count = await reader.readInto(view)) > 0;) chunks.push(view.slice(0, count));
        })(),
      );
      expectBytes(Buffer.concat(chunks), sent);
      expect(error).toMatchObject({ message: 'read ECONNRESET', code: 'ECONNRESET', syscall: 'read' });
      expect(await reasonOf(connection.writable.getWriter().closed)).toBe(error);
      await closed(connection.socket);
    },
  );

  test('a flood starves no timer and no other connection', async () => {
    const [client, server] = await transports[name]();
    server.readable.pipeTo(server.writable).catch(() => {});
    const { writer, reader } = await openBusy(name);
    const others = [sleep(1), client.writable.getWriter().write('?'), client.readable.getReader().read()];
    let isServed = false;
    Promise.all(others).then(() => (isServed = true));
    let [inThisTurn, most] = [0, 0];
    const turn = () => {
      inThisTurn = 0;
      if (!isServed) setImmediate(turn);
    };
    turn();
    const view = new Uint8Array(BLOCK);
    // Each read finds its bytes in the kernel already.
    for (let total = 0; (!isServed || total < 8 * MiB) && most < 16 * MiB; total += BLOCK) {
      await writer.write(view);
      await reader.readInto(view, { min: BLOCK });
      if (!isServed) most = Math.max(most, (inThisTurn += BLOCK));
    }
    expect(most).toBeLessThanOrEqual(6 * MiB);
  });

  test.runIf(isNode)("every read restarts the socket's timeout", async () => {
    const { connection, pass } = await openBusy(name);
    const socket = connection.socket.setTimeout(60_000);
    const timer = socket[Object.getOwnPropertySymbols(socket).find((key) => key.description === 'timeout')];
    const refresh = vi.spyOn(timer, 'refresh');
    for (let left = 3; left > 0; left--) {
      refresh.mockClear();
      await pass(BLOCK);
      expect(refresh).toHaveBeenCalled();
    }
    await once(socket.setTimeout(1), 'timeout');
  });

  test('a read goes on after one that was aborted with the queue full', async () => {
    const { writer, reader } = await openBusy(name);
    const frame = (input) => input.readBytes(4 * BLOCK);
    const sent = payload(4 * BLOCK);
    const stop = new AbortController();
    await writer.write(sent.subarray(0, BLOCK / 2));
    await reader.ready();
    const aborted = reasonOf(reader.decode(frame, { signal: stop.signal }));
    stop.abort();
    await aborted;
    await idle();
    const [, received] = await Promise.all([writer.write(sent.subarray(BLOCK / 2)), reader.decode(frame)]);
    expectBytes(received, sent);
  });
});

describe.runIf(hasDescriptors)('on a descriptor', () => {
  const connected = async () => (await transports.TCP()).reverse();

  describe.each([
    ['accepted', transports.TCP],
    ['connected', connected],
  ])('of a socket that was %s', (_, open) => {
    const takers = {
      readInto: (stream) => new ByteReader(stream).readInto(new Uint8Array(1.5 * BLOCK)),
      'read(view)': (stream) => stream.getReader({ mode: 'byob' }).read(new Uint8Array(1.5 * BLOCK)),
      'a decoder': (stream) => new ByteReader(stream).decode((input) => input.readView(1.5 * BLOCK)),
    };

    test.each(Object.keys(takers))('%s gets more than 64 KiB without the shared buffer', async (taker) => {
      const { connection, writer, reader } = await openBusy('TCP', open);
      const before = directBytes(connection);
      reader.releaseLock();
      await writer.write(new Uint8Array(1.5 * BLOCK));
      await takers[taker](connection.readable);
      expect(directBytes(connection) - before).toBe(1.5 * BLOCK);
    });
  });

  test('a pipe to a socket reads into its blocks', async () => {
    const [far, server] = await transports.TCP();
    const { connection, writer, reader } = await openBusy('TCP');
    const before = directBytes(connection);
    reader.releaseLock();
    const sent = payload(8 * MiB);
    const sending = Promise.all([writer.write(sent), writer.close(), connection.readable.pipeTo(far.writable)]);
    expectBytes(await receiveAll(server.readable), sent);
    await sending;
    expect(directBytes(connection)).toBeGreaterThan(before);
  });

  describe('a connection that is idle after a burst holds no buffer', () => {
    const COUNT = 8;
    const LENGTH = 5 * BLOCK + 100;
    const view = new Uint8Array(BLOCK);
    /** Each reads without end, and tells `took` how many bytes it gets. It keeps none of its own memory. */
    const loops = {
      async 'read()'(stream, took) {
        for (const reader = stream.getReader(); ;) await reader.read().then(({ value }) => took(value.length));
      },
      async 'readInto with a signal'(stream, took) {
        const { signal } = new AbortController();
        for (const reader = new ByteReader(stream); ;) took(await reader.readInto(view, { signal }));
      },
      async tryReadInto(stream, took) {
        for (const reader = new ByteReader(stream); await reader.ready();) took(reader.tryReadInto(view));
      },
      decodeEach: (stream, took) =>
        new ByteReader(stream).decodeEach((input) => input.readView(LENGTH / 4).length, took),
    };

    async function buffersInUse() {
      for (let pass = 0; pass < 2; pass++) {
        await sleep(5);
        globalThis.gc();
      }
      return process.memoryUsage().arrayBuffers;
    }

    test.each(Object.keys(loops))('with %s', async (loop) => {
      const sent = new Uint8Array(LENGTH);
      async function addConnection() {
        const [client, server] = await transports.TCP();
        let left = LENGTH;
        loops[loop](server.readable, (count) => void (left -= count)).catch(() => {});
        await client.writable.getWriter().write(sent);
        await until(() => left === 0);
      }
      // The first one fills the pool of blocks.
      await addConnection();
      const before = await buffersInUse();
      for (let left = COUNT; left > 0; left--) await addConnection();
      expect(((await buffersInUse()) - before) / COUNT).toBeLessThan(BLOCK / 2);
    });
  });

  test('the start of a message keeps no large buffer if a burst ends where the reader yields', async () => {
    const busy = await openBusy('TCP');
    const { connection, writer, reader } = busy;
    const { reading } = await untilYielding(busy);
    reader.releaseLock();
    readSync(connection.socket._handle.fd, new Uint8Array(BLOCK));
    const next = new ByteReader(connection.readable);
    next.unshift(Uint8Array.of(1));
    const decoding = next.decode((input) => input.readView(2));
    await reasonOf(reading);
    await idle();
    await writer.write(Uint8Array.of(2));
    const view = await decoding;
    expect([...view]).toEqual([1, 2]);
    expect(view.buffer.byteLength).toBeLessThanOrEqual(4 * KiB);
  });

  test('a decoder reads a burst into the same few buffers', async () => {
    const { writer, reader } = await openBusy('TCP');
    const buffers = new Set();
    await Promise.all([
      writer.write(new Uint8Array(200 * 100_000)).then(() => writer.close()),
      reader.decodeEach(
        (input) => input.readView(100_000),
        ({ buffer }) => void buffers.add(buffer),
      ),
    ]);
    expect(buffers.size).toBeLessThan(12);
  });

  test("a decoder's buffer that is transferred while the reader yields fails only the read", async () => {
    const { connection, writer, reader } = await openBusy('TCP');
    const handle = connection.socket._handle;
    const { readStop } = handle;
    let view;
    handle.readStop = () => {
      if (view?.length > 0) queueMicrotask(() => structuredClone(view.buffer, { transfer: [view.buffer] }));
      return readStop.call(handle);
    };
    const askForMore = (input) => {
      view = input.peekView(input.remaining);
      return input.readView(input.remaining + 1);
    };
    const failure = reasonOf(reader.decode(askForMore));
    writer.write(new Uint8Array(15 * MiB)).catch(() => {});
    expect((await failure).message).toContain('transferred');
  });

  test('short messages are left to Node', async () => {
    const { connection, pass } = await openBusy('TCP');
    await pass(64);
    const uses = watchDescriptor(connection);
    for (let left = 20; left > 0; left--) await pass(64);
    expect(uses()).toBeLessThanOrEqual(1);
  });

  test('small views do not cost a system call each', async () => {
    const { connection, writer, reader } = await openBusy('TCP');
    const uses = watchDescriptor(connection);
    await writer.write(new Uint8Array(BLOCK));
    for (let left = BLOCK; left > 0;) left -= await reader.readInto(new Uint8Array(256));
    expect(uses()).toBeLessThanOrEqual(1);
  });

  test('a reader that asks before each answer has come seldom finds the descriptor empty', async () => {
    const { connection, writer, reader } = await openBusy('TCP');
    const uses = watchDescriptor(connection);
    const view = new Uint8Array(1.5 * BLOCK);
    for (let left = 40; left > 0; left--) {
      await Promise.all([reader.readInto(view, { min: view.length }), writer.write(new Uint8Array(view.length))]);
    }
    expect(uses()).toBeLessThan(10);
  });

  test('a decoder that keeps up never has its socket paused, and one that stalls has', async () => {
    const { connection, writer, reader } = await openBusy('TCP');
    const pause = vi.spyOn(connection.socket, 'pause');
    let left = 4 * KiB;
    const stalls = new Promise(() => {});
    reader
      .decodeEach(
        (input) => input.readView(KiB),
        () => (--left > 0 ? undefined : stalls),
      )
      .catch(() => {});
    await writer.write(new Uint8Array(4 * MiB - KiB));
    await until(() => left === 1);
    expect(pause).not.toHaveBeenCalled();
    const before = connection.socket.bytesRead;
    writer.write(new Uint8Array(4 * MiB)).catch(() => {});
    await until(() => pause.mock.calls.length > 0);
    await sleep(10);
    expect(connection.socket.bytesRead - before).toBeLessThanOrEqual(5 * BLOCK);
  });

  test('fake timers hold up no read', async () => {
    const { pass } = await openBusy('TCP');
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    for (let left = 80; left > 0; left--) await pass(BLOCK);
  });

  test('a fake nextTick does not keep the socket of a stalled reader from being paused', async () => {
    const { connection, writer } = await openBusy('TCP');
    const before = connection.socket.bytesRead;
    writer.write(new Uint8Array(4 * MiB)).catch(() => {});
    const heldTicks = [];
    const nextTick = vi.spyOn(process, 'nextTick').mockImplementation((...tick) => void heldTicks.push(tick));
    onTestFinished(() => nextTick.mockRestore());
    while (connection.socket.bytesRead === before) await idle();
    await idle();
    nextTick.mockRestore();
    for (const tick of heldTicks) process.nextTick(...tick);
    expect(connection.socket.bytesRead - before).toBeLessThanOrEqual(2 * BLOCK);
  });

  test('bytesRead can be read through a proxy of the socket', async () => {
    const { connection, pass } = await openBusy('TCP');
    const before = connection.socket.bytesRead;
    await pass(BLOCK);
    expect(new Proxy(connection.socket, {}).bytesRead).toBe(before + BLOCK);
  });

  test('a write that fails while the reader yields loses none of the bytes that have come', async () => {
    const busy = await openBusy('TCP');
    const { reading } = await untilYielding(busy);
    busy.peer.socket.destroy();
    const failure = reasonOf(busy.connection.writable.getWriter().write('late'));
    const count = await reading;
    expect(count + (await busy.reader.skip(BLOCK - count))).toBe(BLOCK);
    expect(await reasonOf(busy.reader.ready())).toBe(await failure);
  });

  describe('nothing is read', () => {
    test('once the socket is destroyed', async () => {
      const { connection, writer, reader } = await openBusy('TCP');
      await writer.write(new Uint8Array(BLOCK));
      const uses = watchDescriptor(connection);
      connection.socket.destroy();
      expect((await reasonOf(reader.readInto(new Uint8Array(BLOCK)))).code).toBe('ERR_STREAM_PREMATURE_CLOSE');
      expect(uses()).toBe(0);
    });

    test('once the socket is destroyed while the reader yields', async () => {
      const busy = await openBusy('TCP');
      const { reading } = await untilYielding(busy);
      const uses = watchDescriptor(busy.connection);
      busy.connection.socket.destroy();
      await reasonOf(reading);
      await idle();
      expect(uses()).toBe(0);
    });

    // The immediates of a flood would keep the process running.
    test('after unref()', async () => {
      const { connection, pass } = await openBusy('TCP');
      const uses = watchDescriptor(connection);
      connection.socket.unref();
      await pass(1.5 * BLOCK);
      expect(uses()).toBe(0);
    });

    test('once the connection is given to startTls', async () => {
      const { peer, connection, writer, reader } = await openBusy('TCP');
      writer.releaseLock();
      reader.releaseLock();
      const uses = watchDescriptor(connection);
      const [client, server] = await secure([peer, connection]);
      const sent = payload(2 * MiB);
      const [, received] = await Promise.all([
        client.writable.getWriter().write(sent),
        new ByteReader(server.readable).readExactly(sent.length),
      ]);
      expectBytes(received, sent);
      expect(uses()).toBe(0);
    });

    /** Each gives the socket to a process that ends at once. */
    const handOvers = {
      'is sent to another process'(socket) {
        const script = `process.on('message', () => process.exit())`;
        const child = spawn(process.execPath, ['-e', script], { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
        child.send('socket', socket);
        return child;
      },
      'is the input of another process': (socket) =>
        spawn(process.execPath, ['--version'], { stdio: [socket, 'ignore', 'inherit'] }),
    };

    describe.each(Object.keys(handOvers))('once the socket %s', (how) => {
      test.each(['reads', 'yields'])('while the reader %s', async (state) => {
        const busy = await openBusy('TCP');
        const { connection, writer, reader } = busy;
        const waiting = state === 'yields' ? await untilYielding(busy) : await writer.write(new Uint8Array(BLOCK));
        const uses = watchDescriptor(connection);
        const child = handOvers[how](connection.socket);
        const before = uses();
        const reading = stateOf(waiting?.reading ?? reader.readInto(new Uint8Array(BLOCK)));
        await once(child, 'exit');
        expect([await reading, uses()]).toEqual(['pending', before]);
      });
    });

    test.each(['hasRef', 'fd'])('on a Node without %s', async (internal) => {
      const [client, server] = await transports.TCP();
      Object.defineProperty(server.socket._handle, internal, { value: undefined });
      const sent = payload(2 * MiB);
      const [, received] = await Promise.all([send(client.writable, sent), receiveAll(server.readable)]);
      expectBytes(received, sent);
      expect(directBytes(server)).toBe(0);
    });
  });
});
