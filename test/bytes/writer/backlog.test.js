// What a ByteWriter holds while its sink is stalled.
import { buffer } from 'node:stream/consumers';
import { WritableStream } from 'byob-streams';
import { ByteWriter } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { gate, idle, stateOf, throwing } from '../../support/probes.js';
import { recordingWriter, socketPair } from '../writers.js';

const boom = new Error('boom');
const KiB = 1024;

async function usedMemory() {
  for (let pass = 0; pass < 2; pass++) await idle().then(() => globalThis.gc());
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Resolves to how much memory it takes to give `writer` 60 KiB, `length` bytes a turn. */
async function costOfTurns(writer, length, end) {
  const turn = new Uint8Array(length);
  const before = await usedMemory();
  for (let total = 0; total < 60 * KiB; total += length) await writer.writeBytes(turn);
  end?.();
  return (await usedMemory()) - before;
}

describe.each([
  ['a stream of this package', WritableStream],
  ['a native stream', globalThis.WritableStream],
])('behind %s', (_, Stream) => {
  /** Writes far more turns than the stream is given, to a sink that takes none until `stall` is settled. */
  async function stalledWriter(lengths = Array.from({ length: 300 }, (_, index) => 1 + (index % 5))) {
    const stall = gate();
    const chunks = [];
    const probe = recordingWriter({ Stream, sink: { write: (chunk) => (chunks.push(chunk), stall.promise) } });
    const turns = lengths.map((length, index) => new Uint8Array(length).fill(index));
    for (const turn of turns) await probe.writer.writeBytes(turn);
    return { ...probe, stall, chunks, turns };
  }

  test.each(['stays open', 'is closed'])('memory follows the bytes of short turns, if the writer %s', async (end) => {
    const { writer, stall, chunks } = await stalledWriter([]);
    let closed;
    expect(await costOfTurns(writer, 4, () => end === 'is closed' && (closed = writer.close()))).toBeLessThan(
      1024 * KiB,
    );
    stall.resolve();
    await (closed ?? writer.close());
    expect(chunks).toHaveLength(15 * KiB);
  });

  test('each turn is still one chunk, in a buffer of its own', async () => {
    const sizes = [1, 255, 256, 1023, 1024, 2, 4094, 4095, 3, 70_000, 700];
    const { writer, stall, chunks, turns } = await stalledWriter(
      Array.from({ length: 120 }, (_, index) => sizes[index % 11]),
    );
    expect(writer.desiredSize).toBe(60 * KiB - Buffer.concat(turns).length);
    stall.resolve();
    await writer.flush();
    expect(chunks.map((chunk, index) => Buffer.from(chunk.buffer).equals(turns[index]))).toEqual(turns.map(() => true));
    expect(writer.desiredSize).toBe(60 * KiB);
  });

  test('flush waits for the turns before it, and no more', async () => {
    const { writer, writes } = recordingWriter({ Stream, slow: true });
    const flushes = Array.from({ length: 100 }, () => writer.writeUint8(1).flush());
    for (let index = 0; index < 90; index++) await idle().then(() => writes[index].resolve());
    expect([await stateOf(flushes[89]), await stateOf(flushes[90])]).toEqual([{ value: undefined }, 'pending']);
  });

  test("releaseLock puts all the turns before the next writer's", async () => {
    const { stream, writer, stall, chunks, turns } = await stalledWriter();
    const flushed = writer.flush();
    writer.releaseLock();
    const closed = new ByteWriter(stream).writeUint8(7).close();
    stall.resolve();
    await Promise.all([flushed, closed]);
    expect(chunks).toEqual([...turns, Uint8Array.of(7)]);
  });

  test.each([false, true])('close comes after all the turns (with releaseLock: %s)', async (releases) => {
    const { writer, stall, chunks, turns, ends } = await stalledWriter();
    const closed = writer.close();
    if (releases) writer.releaseLock();
    expect([await stateOf(closed), ends]).toEqual(['pending', []]);
    stall.resolve();
    await closed;
    expect([chunks, ends]).toEqual([turns, ['close']]);
  });

  test.each([
    ['the sink fails', ({ stall }) => stall.reject(boom)],
    ['the controller errors', ({ controller, stall }) => [controller.error(boom), stall.resolve()]],
    ['the writer is aborted', ({ writer, stall }) => [writer.abort(boom), stall.resolve()]],
  ])('flush and close reject if %s', async (_, fail) => {
    const probe = await stalledWriter();
    const waiting = Promise.allSettled([probe.writer.flush(), probe.writer.close()]);
    fail(probe);
    expect(await waiting).toEqual(Array(2).fill({ status: 'rejected', reason: boom }));
    expect([probe.chunks.length, probe.ends.includes('close')]).toEqual([1, false]);
  });

  test("close rejects with the error of the sink's close", async () => {
    const stall = gate();
    const { writer } = recordingWriter({ Stream, sink: { write: () => stall.promise, close: throwing(boom) } });
    for (let turn = 0; turn < 100; turn++) await writer.writeUint8(turn);
    const closed = writer.close();
    stall.resolve();
    await expect(closed).rejects.toBe(boom);
  });
});

describe('behind a socket whose peer does not read', () => {
  const FILLER = 16 * 1024 * KiB;

  async function stalledSocket() {
    const { connection, peer } = await socketPair();
    const writer = new ByteWriter(connection.writable);
    await writer.writeBytes(new Uint8Array(FILLER));
    return { connection, peer, writer };
  }

  test('memory follows the bytes of short turns', async () => {
    const { peer, writer } = await stalledSocket();
    expect(await costOfTurns(writer, 4)).toBeLessThan(1024 * KiB);
    const [received] = await Promise.all([buffer(peer), writer.close()]);
    expect(received).toHaveLength(FILLER + 60 * KiB);
  });

  test.each([
    ['flush', ({ writer, connection }) => writer.flush().then(() => connection.close())],
    ["the connection's close", ({ connection }) => connection.close()],
    ['releaseLock', ({ writer, connection }) => (writer.releaseLock(), connection.writable.close())],
  ])('turns of 4 KiB share a block, and %s loses none', async (_, end) => {
    const pair = await stalledSocket();
    const { socket } = pair.connection;
    const { write } = socket;
    const lengths = [];
    socket.write = (chunk, ...rest) => (lengths.push(chunk.length), write.call(socket, chunk, ...rest));
    const turns = Array.from({ length: 15 }, (_, index) => Buffer.alloc(4 * KiB, index));
    for (const turn of turns) await pair.writer.writeBytes(turn);
    const [received] = await Promise.all([buffer(pair.peer), end(pair)]);
    expect(received.subarray(FILLER).equals(Buffer.concat(turns))).toBe(true);
    expect(lengths).toEqual([60 * KiB]);
  });
});
