import { PatternCheck } from '../harness/pattern.js';
import { timePerChunk } from '../harness/timing.js';
import { implementations, loadStreams } from '../implementations.js';
import {
  closeBytes,
  enqueuingSource,
  KiB,
  plainBlocks,
  readAll,
  readAllByob,
  readQueuedByob,
  SequenceCheck,
} from './workloads.js';

function row(name, description, run) {
  return {
    name,
    description,
    implementations,
    target: 0.9,
    async measure(implementation, timing) {
      const streams = await loadStreams(implementation);
      return { cost: await timePerChunk((count, thorough) => run(streams, count, thorough), timing) };
    },
  };
}

function countingSource(count) {
  let next = 0;
  return {
    pull(controller) {
      if (next < count) controller.enqueue(next++);
      else controller.close();
    },
  };
}

function checkingSink(check) {
  return {
    write(chunk) {
      check.take(chunk);
    },
  };
}

function byobRespond({ ReadableStream }, count, thorough) {
  const blocks = plainBlocks(KiB);
  let index = 0;
  const stream = new ReadableStream({
    type: 'bytes',
    pull(controller) {
      if (index === count) return closeBytes(controller);
      const request = controller.byobRequest;
      request.view.set(blocks[index++ % blocks.length]);
      request.respond(KiB);
    },
  });
  return readAllByob(stream, KiB, new PatternCheck(thorough), count * KiB);
}

function byteEnqueue({ ReadableStream }, count, thorough) {
  return readAll(new ReadableStream(enqueuingSource(count * KiB, KiB)), new PatternCheck(thorough), count * KiB);
}

function byteTee({ ReadableStream }, count, thorough) {
  const branches = new ReadableStream(enqueuingSource(count * KiB, KiB)).tee();
  return Promise.all(branches.map((branch) => readAll(branch, new PatternCheck(thorough), count * KiB)));
}

function readLoop({ ReadableStream }, count) {
  return readAll(new ReadableStream(countingSource(count)), new SequenceCheck(), count);
}

async function forAwait({ ReadableStream }, count) {
  const check = new SequenceCheck();
  for await (const chunk of new ReadableStream(countingSource(count))) check.take(chunk);
  check.end(count);
}

async function writeLoop({ WritableStream }, count) {
  const check = new SequenceCheck();
  const writer = new WritableStream(checkingSink(check)).getWriter();
  for (let index = 0; index < count; index++) await writer.write(index);
  await writer.close();
  check.end(count);
}

async function pipeTo({ ReadableStream, WritableStream }, count) {
  const check = new SequenceCheck();
  await new ReadableStream(countingSource(count)).pipeTo(new WritableStream(checkingSink(check)));
  check.end(count);
}

async function threeTransforms({ ReadableStream, TransformStream, WritableStream }, count) {
  // The sum is zero only if every stage has seen the chunk once.
  const add = (amount) => new TransformStream({ transform: (chunk, controller) => controller.enqueue(chunk + amount) });
  const check = new SequenceCheck();
  await new ReadableStream(countingSource(count))
    .pipeThrough(add(1))
    .pipeThrough(add(2))
    .pipeThrough(add(-3))
    .pipeTo(new WritableStream(checkingSink(check)));
  check.end(count);
}

async function oneChunkStreams({ ReadableStream }, count) {
  const check = new SequenceCheck();
  for (let index = 0; index < count; index++) {
    const reader = new ReadableStream({
      start(controller) {
        controller.enqueue(index);
        controller.close();
      },
    }).getReader();
    check.take((await reader.read()).value);
    if (!(await reader.read()).done) throw new Error('A stream of one chunk gave a second');
  }
}

export const standard = {
  name: 'standard',
  title: "The standard's classes, ns per chunk",
  target: 1.25,
  rows: [
    row('byob-respond', 'read(view) of 1 KiB, answered by respond()', byobRespond),
    row('byob-queued', 'read(view) of 64 bytes, from queued chunks of 64 KiB', readQueuedByob),
    row('byte-enqueue', 'a byte stream enqueues 1 KiB for a default reader', byteEnqueue),
    row('byte-tee', 'the same through tee(), with both branches read', byteTee),
    row('read-loop', 'await reader.read(), one pull for each chunk', readLoop),
    row('for-await', 'the same by async iteration', forAwait),
    row('write-loop', 'await writer.write() to a synchronous sink', writeLoop),
    row('pipe-to', 'pipeTo() from that source to that sink', pipeTo),
    row('three-transforms', 'the same through three TransformStreams', threeTransforms),
    row('one-chunk-streams', 'construct a stream of one chunk and read it to its end', oneChunkStreams),
  ],
};
