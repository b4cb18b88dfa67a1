// Whose memory a ByteWriter's chunks are, behind a user's sink and behind a socket.
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { WritableStream } from 'byob-streams';
import { ByteWriter } from 'byob-streams/bytes';
import { fromNodeWritable } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { idle, throwing } from '../../support/probes.js';
import { recordingWriter, socketPair } from '../writers.js';

const boom = new Error('boom');
// On both sides of each size at which the bytes move to other memory.
const LENGTHS = [1, 1024, 1025, 4095, 4096, 16_383, 30_000, 65_536, 65_537, 200_000, 5];

/** Writes a turn of each length, whose bytes all equal its number. Resolves to all those bytes. */
async function writeTurns(writer, first = 1) {
  const turns = LENGTHS.map((length, index) => Buffer.alloc(length, first + index));
  for (const turn of turns) await writer.writeBytes(turn.subarray(0, 1)).writeBytes(turn.subarray(1));
  await writer.flush();
  return Buffer.concat(turns);
}

async function bufferMemory() {
  for (let pass = 0; pass < 3; pass++) await idle().then(() => globalThis.gc());
  return process.memoryUsage().arrayBuffers;
}

describe("a user's sink", () => {
  test('may keep its chunks, whose buffers hold nothing else', async () => {
    const [first, second] = [recordingWriter(), recordingWriter()];
    const written = await Promise.all([writeTurns(first.writer), writeTurns(second.writer, 101)]);
    for (const [index, { chunks }] of [first, second].entries()) {
      expect(chunks.map((chunk) => chunk.buffer.byteLength)).toEqual(LENGTHS);
      expect(Buffer.concat(chunks).equals(written[index])).toBe(true);
    }
  });

  test('may transfer its chunks', async () => {
    const moved = [];
    const write = (chunk) => void moved.push(structuredClone(chunk, { transfer: [chunk.buffer] }));
    const { writer } = recordingWriter({ sink: { write }, highWaterMark: 7 });
    const written = await writeTurns(writer);
    expect(Buffer.concat(moved).equals(written)).toBe(true);
    expect(writer.desiredSize).toBe(7);
  });

  test('may keep the chunks of a Node Writable too', async () => {
    const kept = [];
    const writable = new Writable({ write: (chunk, _, done) => done(void kept.push(chunk)) });
    const written = await writeTurns(new ByteWriter(fromNodeWritable(writable)));
    expect(Buffer.concat(kept).equals(written)).toBe(true);
  });

  test.each([10, 5000, 100_000])('cannot find the %d bytes of a frame that failed', async (length) => {
    const { writer, chunks } = recordingWriter();
    writer.writeBytes(new Uint8Array(length));
    const body = () => throwing(boom)(writer.writeText('secret'.repeat(length)));
    expect(() => writer.writeFrame({ size: 4 }, body)).toThrow(boom);
    await writer.flush();
    expect(Buffer.from(chunks[0].buffer).equals(Buffer.alloc(length))).toBe(true);
  });
});

describe('behind a socket', () => {
  test('memory is reused', async () => {
    const { connection, peer } = await socketPair();
    const { socket } = connection;
    const buffers = new Set();
    const { write } = socket;
    socket.write = (chunk, ...rest) => (buffers.add(chunk.buffer), write.call(socket, chunk, ...rest));
    const writer = new ByteWriter(connection.writable);
    peer.resume();
    for (let turn = 0; turn < 20; turn++) await writer.writeBytes(new Uint8Array(40_000)).flush();
    expect(buffers.size).toBe(1);
  });

  test('but not while a stalled socket has yet to send it', async () => {
    const pairs = [await socketPair(), await socketPair()];
    const writers = pairs.map(({ connection }) => new ByteWriter(connection.writable));
    const sent = [[], []];
    for (let turn = 0; turn < 600; turn++) {
      const bytes = Buffer.alloc(LENGTHS[(turn >> 1) % LENGTHS.length], turn);
      sent[turn % 2].push(bytes);
      await writers[turn % 2].writeBytes(bytes);
    }
    expect(writers[0].desiredSize).toBeLessThan(0);
    const closed = writers.map((writer) => writer.close());
    for (const [index, { peer }] of pairs.entries()) {
      expect((await buffer(peer)).equals(Buffer.concat(sent[index]))).toBe(true);
    }
    await Promise.all(closed);
  });
});

describe('a turn of many blocks', () => {
  /** Writes nested frames, loose bytes and frames that fail, all of many sizes. Returns what that should send. */
  function writeMixture(writer) {
    const expected = [];
    for (let index = 0; index < 3000; index++) {
      const bytes = Buffer.alloc(
        index % 101 === 100 ? LENGTHS[index % LENGTHS.length] : 128 + (index % 700),
        `${index},`,
      );
      const writeBytes = () => writer.writeBytes(bytes);
      if (index % 3 === 0) {
        writeBytes();
        expected.push(bytes);
      } else if (index % 7 === 0) {
        expect(() => writer.writeFrame({ size: 3 }, () => throwing(boom)(writeBytes()))).toThrow(boom);
      } else {
        writer.writeFrame({ size: 'varint' }, () => writeBytes().writeFrame({ size: 4 }, writeBytes));
        const varint = [];
        for (let rest = 2 * bytes.length + 4; rest > 0; rest >>= 7) varint.push((rest & 127) | (rest > 127 ? 128 : 0));
        expected.push(Buffer.from(varint), bytes, Buffer.from(Uint32Array.of(bytes.length).buffer).swap32(), bytes);
      }
    }
    return Buffer.concat(expected);
  }

  test("reaches a user's sink as one chunk", async () => {
    const { writer, chunks } = recordingWriter({ highWaterMark: 0 });
    const expected = writeMixture(writer);
    expect(writer.desiredSize).toBe(-expected.length);
    await writer.flush();
    expect(chunks.map((chunk) => expected.equals(chunk))).toEqual([true]);
  });

  test('reaches a socket in order, also when the next turn reuses blocks', async () => {
    const { connection, peer } = await socketPair();
    const received = buffer(peer);
    const writer = new ByteWriter(connection.writable, { highWaterMark: 0 });
    const first = writeMixture(writer);
    await writer.flush();
    expect(writer.desiredSize).toBe(0);
    const second = writeMixture(writer);
    await writer.close();
    expect((await received).equals(Buffer.concat([first, second]))).toBe(true);
  });

  test.each([0, 1])('may end %d bytes into a block', async (length) => {
    const { connection, peer } = await socketPair();
    const sent = Buffer.alloc(65_536 + length, 'abc');
    const writer = new ByteWriter(connection.writable).writeBytes(sent.subarray(0, 65_536));
    expect(() => writer.writeFrame({ size: 1 }, throwing(boom))).toThrow(boom);
    const [received] = await Promise.all([buffer(peer), writer.writeBytes(sent.subarray(65_536)).close()]);
    expect(received.equals(sent)).toBe(true);
  });
});

describe('300 writers', () => {
  const makeWriters = () => Array.from({ length: 300 }, () => new ByteWriter(new WritableStream()));

  test.each([60_000, 300_000])('keep no large buffer after a turn of %d bytes', async (length) => {
    const message = new Uint8Array(length);
    const before = await bufferMemory();
    const writers = makeWriters();
    for (const writer of writers) await writer.writeBytes(message).flush();
    expect(((await bufferMemory()) - before) / writers.length).toBeLessThan(4096);
  });

  test.each([12, 3000, 10_000])(
    'take memory in proportion to a message of %d bytes each in one turn',
    async (length) => {
      const message = new Uint8Array(length);
      const before = await bufferMemory();
      const writers = makeWriters().map((writer) => writer.writeUint8(1).writeBytes(message));
      expect((process.memoryUsage().arrayBuffers - before) / writers.length).toBeLessThan(2048 + 2 * length);
    },
  );
});
