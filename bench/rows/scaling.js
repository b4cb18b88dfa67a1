// Each row fills one of a stream's queues to its full length before the first entry leaves it.
import { PatternCheck } from '../harness/pattern.js';
import { timePerChunkAt } from '../harness/timing.js';
import { implementations, loadStreams } from '../implementations.js';
import { plainBlocks, readAll, SequenceCheck } from './workloads.js';

const LENGTHS = { '1k': 1000, '100k': 100_000, '1m': 1_000_000 };
const BYTES = 16;

function open(ReadableStream, type) {
  let controller;
  const stream = new ReadableStream({ type, start: (given) => void (controller = given) });
  return { stream, controller };
}

function queuedChunks({ ReadableStream }, count) {
  const { stream, controller } = open(ReadableStream);
  for (let index = 0; index < count; index++) controller.enqueue(index);
  controller.close();
  return readAll(stream, new SequenceCheck(), count);
}

async function waitingReads({ ReadableStream }, count) {
  const { stream, controller } = open(ReadableStream);
  const reader = stream.getReader();
  const reads = Array.from({ length: count }, () => reader.read());
  for (let index = 0; index < count; index++) controller.enqueue(index);
  const check = new SequenceCheck();
  for (const read of reads) check.take((await read).value);
}

async function queuedWrites({ WritableStream }, count) {
  const check = new SequenceCheck();
  const writer = new WritableStream({ write: (chunk) => check.take(chunk) }).getWriter();
  for (let index = 0; index < count; index++) writer.write(index);
  await writer.close();
  check.end(count);
}

function enqueueBytes(controller, count) {
  const blocks = plainBlocks(BYTES);
  for (let index = 0; index < count; index++) controller.enqueue(blocks[index % blocks.length].slice());
}

function queuedBytes({ ReadableStream }, count, thorough) {
  const { stream, controller } = open(ReadableStream, 'bytes');
  enqueueBytes(controller, count);
  controller.close();
  return readAll(stream, new PatternCheck(thorough), count * BYTES);
}

async function waitingByobReads({ ReadableStream }, count, thorough) {
  const { stream, controller } = open(ReadableStream, 'bytes');
  const reader = stream.getReader({ mode: 'byob' });
  const reads = Array.from({ length: count }, () => reader.read(new Uint8Array(BYTES)));
  enqueueBytes(controller, count);
  const check = new PatternCheck(thorough);
  for (const read of reads) check.take((await read).value);
  check.end(count * BYTES);
}

/** One message comes in `count` pieces of 100 bytes, and only the last holds its end. */
const longMessage = (decoder) =>
  async function ({ ReadableStream }, count) {
    const { ByteReader } = await import('byob-streams/bytes');
    let left = count;
    const piece = new Uint8Array(100).fill(0x61);
    const last = piece.slice().fill(0x0a, 98);
    const stream = new ReadableStream({ pull: (controller) => controller.enqueue(--left > 0 ? piece : last) });
    const length = await new ByteReader(stream, { maxBytes: Infinity }).decode(decoder);
    if (length !== 100 * count - 2) throw new Error(`Received a message of ${length} bytes in ${count} pieces`);
  };

const longLine = longMessage((input) => input.readLine().length);
const longField = longMessage((input) => input.readView(input.distanceTo('\n\n')).length);

function rows(name, description, run, compared = implementations) {
  return Object.entries(LENGTHS).map(([suffix, length], index) => ({
    name: `${name}-${suffix}`,
    description: `${length.toLocaleString('en-US')} ${description}`,
    implementations: compared,
    growsFrom: index > 0 ? `${name}-1k` : undefined,
    async measure(implementation, timing) {
      const streams = await loadStreams(implementation);
      return { cost: await timePerChunkAt(length, (count, thorough) => run(streams, count, thorough), timing) };
    },
  }));
}

export const scaling = {
  name: 'scaling',
  title: 'Long queues, ns per chunk',
  rounds: 1,
  timeLimit: 15_000,
  // The peers run only the first two kinds: a cell whose cost grows with the queue takes the whole time limit.
  rows: [
    ...rows('queued-chunks', 'chunks enqueued, then read', queuedChunks),
    ...rows('waiting-reads', 'reads made, then answered', waitingReads),
    ...rows('queued-writes', 'writes made without waiting', queuedWrites, ['ours']),
    ...rows('queued-bytes', `chunks of ${BYTES} bytes enqueued, then read`, queuedBytes, ['ours']),
    ...rows('waiting-byob', 'BYOB reads made, then answered', waitingByobReads, ['ours']),
    ...rows('long-line', 'pieces of one line, for readLine', longLine, ['ours']),
    ...rows('long-field', 'pieces of one field, for distanceTo', longField, ['ours']),
  ],
};
