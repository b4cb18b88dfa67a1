// Streams that are made and used in one async context call all of their user's code in it, as the runtime's own do.
import { AsyncLocalStorage } from 'node:async_hooks';
import * as native from 'node:stream/web';
import * as ours from 'byob-streams';
import { ByteReader, ByteWriter, createByteStream, pacedTee, toBytes, toByteStream } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { idle, throwing } from '../support/probes.js';

const COUNT = 20;
const boom = new Error('boom');

/** Each says how long a callback takes: no time, a microtask or a turn of the event loop. */
const PACES = { 'at once': () => undefined, 'after a microtask': async () => {}, 'after a macrotask': idle };

/** Builds streams of the classes in `api`, all of whose callbacks call `note` and then take their time by `pace`. */
function partsFor(api, note, pace) {
  const step = (action) => (first, second) => (note(), action?.(first, second), pace());
  const strategy = { highWaterMark: 2, size: () => (note(), 1) };
  const common = { start: step(), cancel: step() };
  function source(type) {
    let left = COUNT;
    const pull = step((controller) => {
      if (left-- > 0) return controller.enqueue(Uint8Array.of(left, 10));
      controller.close();
      controller.byobRequest?.respond(0);
    });
    return new api.ReadableStream({ ...common, type, pull }, type ? undefined : strategy);
  }
  return {
    api,
    note,
    step,
    source,
    transform: (transform = (chunk, controller) => controller.enqueue(chunk)) =>
      new api.TransformStream({ ...common, transform: step(transform), flush: step() }, strategy, strategy),
    sink: (write) =>
      new api.WritableStream({ start: step(), write: step(write), close: step(), abort: step() }, strategy),
    async *generate() {
      try {
        for (let left = COUNT; left > 0; left--) {
          await step()();
          yield Uint8Array.of(left, 10);
        }
      } finally {
        note();
      }
    },
  };
}

const STANDARD = {
  'a pipe': ({ source, sink }) => source().pipeTo(sink()),
  'a pipe of bytes': ({ source, sink }) => source('bytes').pipeTo(sink()),
  'a chain of pipes': ({ source, transform, sink }) =>
    source().pipeThrough(transform()).pipeThrough(transform()).pipeTo(sink()),
  'a pipe whose sink fails': ({ source, sink }) => expect(source().pipeTo(sink(throwing(boom)))).rejects.toBe(boom),
  'a pipe whose transform fails': ({ source, transform, sink }) =>
    expect(
      source()
        .pipeThrough(transform(throwing(boom)))
        .pipeTo(sink()),
    ).rejects.toBe(boom),
  'a pipe that is aborted'({ source, sink }) {
    const controller = new AbortController();
    const piped = source().pipeTo(
      sink(() => controller.abort(boom)),
      { signal: controller.signal },
    );
    return expect(piped).rejects.toBe(boom);
  },
  'a tee': ({ source, sink }) =>
    Promise.all(
      source()
        .tee()
        .map((branch) => branch.pipeTo(sink())),
    ),
  'a tee of bytes': ({ source, sink }) =>
    Promise.all(
      source('bytes')
        .tee()
        .map((branch) => branch.pipeTo(sink())),
    ),
  'an iterable': ({ api, generate, sink }) => api.ReadableStream.from(generate()).pipeTo(sink()),
  async 'for await'({ source, transform, note }) {
    for await (const chunk of source().pipeThrough(transform())) note(chunk);
  },
  async 'BYOB reads'({ source, note }) {
    const reader = source('bytes').getReader({ mode: 'byob' });
    while (!(await reader.read(new Uint8Array(3))).done) note();
  },
  async 'a writer'({ transform, sink }) {
    const { readable, writable } = transform();
    const writer = writable.getWriter();
    for (let index = 0; index < COUNT; index++) writer.write(index);
    await Promise.all([writer.close(), readable.pipeTo(sink())]);
  },
};

const OWN = {
  toBytes: ({ source, transform }) => toBytes(source().pipeThrough(transform())),
  toByteStream: ({ generate, sink }) => toByteStream(generate()).pipeTo(sink()),
  createByteStream({ step, sink }) {
    let left = COUNT;
    const readInto = () => Promise.resolve(step()()).then(() => Math.sign(left--));
    return createByteStream({ start: step(), readInto, close: step() }).pipeTo(sink());
  },
  async readLine({ source, note }) {
    const reader = new ByteReader(source('bytes'));
    while ((await reader.readLine()) !== null) note();
  },
  decodeEach: ({ source, transform, note, step }) =>
    new ByteReader(source().pipeThrough(transform())).decodeEach((input) => (note(), input.readUint8()), step()),
  take: ({ source, sink }) => new ByteReader(source('bytes')).take(COUNT).pipeTo(sink()),
  pacedTee: ({ source, sink }) => Promise.all(pacedTee(source(), { highWaterMark: 4 }).map((b) => b.pipeTo(sink()))),
  async ByteWriter({ sink }) {
    const writer = new ByteWriter(sink(), { highWaterMark: 1 });
    for (let index = 0; index < COUNT; index++) await writer.writeUint8(index).ready;
    await writer.close();
  },
};

/** Starts `move` in three contexts in one tick, and resolves with the contexts that the callbacks of each have seen. */
function contextsSeen(api, move, pace) {
  const storage = new AsyncLocalStorage();
  const shared = Promise.resolve();
  const request = async () => {
    const seen = new Set();
    await shared;
    await move(partsFor(api, () => seen.add(storage.getStore()), pace));
    return [...seen];
  };
  return Promise.all(['a', 'b', 'c'].map((name) => storage.run(name, request)));
}

describe.each(Object.entries(PACES))('with callbacks that finish %s', (_, pace) => {
  const separate = [['a'], ['b'], ['c']];

  test.each(Object.entries(STANDARD))('%s stays in its context', async (_, move) => {
    // Bun's own tee loses its context.
    if (!process.versions.bun) expect(await contextsSeen(native, move, pace), 'the control').toEqual(separate);
    expect(await contextsSeen(ours, move, pace)).toEqual(separate);
  });

  test.each(Object.entries(OWN))('%s stays in its context', async (_, move) => {
    expect(await contextsSeen(ours, move, pace)).toEqual(separate);
  });
});

test.each([
  ['native', native],
  ['our', ours],
])('%s pipes call their sinks in their own contexts, though one sender feeds all', async (_, api) => {
  const storage = new AsyncLocalStorage();
  const controllers = [];
  const seen = [];
  const pipes = ['a', 'b'].map((name) =>
    storage.run(name, () =>
      new api.ReadableStream({ start: (controller) => void controllers.push(controller) }).pipeTo(
        new api.WritableStream({ write: () => void seen.push(`${name} in ${storage.getStore()}`) }),
      ),
    ),
  );
  await idle();
  storage.run('sender', () => controllers.forEach((controller) => [controller.enqueue(1), controller.close()]));
  await Promise.all(pipes);
  // Node's own pipe writes in the sender's context. Neither may write in that of the other pipe.
  const allowed = api === ours ? /^(.) in \1$/ : /^(.) in (\1|sender)$/;
  expect(seen).toEqual([expect.stringMatching(allowed), expect.stringMatching(allowed)]);
});
