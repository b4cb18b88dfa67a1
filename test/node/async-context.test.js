// Every way to move data through the adapters, run for three requests at once, each in its own async context.
// The runtime's own adapters are the control: they show that the test asks for nothing that the runtime cannot give.
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import http from 'node:http';
import { Duplex, PassThrough, Readable, Transform, Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import * as streams from 'byob-streams';
import { createByteStream } from 'byob-streams/bytes';
import * as adapters from 'byob-streams/node';
import { Readable as StreamxReadable, Writable as StreamxWritable } from 'streamx';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gate, idle } from '../support/probes.js';
import { boom, bytes, closed, manualReadable } from './streams.js';

const { ByteReadable, readInto } = adapters;
const storage = new AsyncLocalStorage();
const CHUNKS = 5;

const ours = { ...streams, ...adapters };
const nativeStreams = { ReadableStream, WritableStream, TransformStream };
const control = {
  ...nativeStreams,
  fromNodeReadable: (readable) => Readable.toWeb(readable),
  fromNodeWritable: (writable) => Writable.toWeb(writable),
  fromNodeDuplex: (duplex) => Duplex.toWeb(duplex),
  toNodeReadable: (stream) => Readable.fromWeb(stream),
  toNodeWritable: (stream) => Writable.fromWeb(stream),
  toNodeDuplex: (pair) => Duplex.fromWeb(pair),
};

/** The streams of one request. Each of their callbacks reports to `note`, and answers through `schedule`. */
function streamsFor(api, note, schedule) {
  let left = CHUNKS;
  const next = () => (left-- > 0 ? bytes('chunk') : null);
  const answer = (name, job) => (note(name), schedule(job));
  const fill = (view) => (next() === null ? 0 : view.fill(1, 0, 1) && 1);
  const listen = (stream) => {
    for (const event of ['end', 'finish', 'drain', 'error', 'close']) stream.on(event, () => note(`'${event}'`));
    return stream;
  };
  return {
    ...api,
    note,
    listen,
    source: (type) =>
      new api.ReadableStream({
        type,
        pull: (controller) =>
          answer('pull', (chunk = next()) => (chunk ? controller.enqueue(chunk) : controller.close())),
        cancel: () => note('cancel'),
      }),
    byteStream: () => createByteStream({ readInto: (view) => answer('readInto', () => fill(view)) }),
    sink: () =>
      new api.WritableStream({
        write: () => answer('write', () => {}),
        close: () => note('close'),
        abort: () => note('abort'),
      }),
    transform: () =>
      new api.TransformStream({
        transform: (chunk, controller) => answer('transform', () => controller.enqueue(chunk)),
        flush: () => note('flush'),
      }),
    readable: (options) =>
      listen(
        new Readable({
          ...options,
          read() {
            answer('_read', () => this.push(next()));
          },
        }),
      ),
    byteReadable: () =>
      listen(
        new ByteReadable({ readInto: (buffer, _, __, done) => answer('_readInto', () => done(null, fill(buffer))) }),
      ),
    writable: (options) =>
      listen(
        new Writable({
          ...options,
          write: (chunk, _, done) => answer('_write', done),
          final: (done) => answer('_final', done),
        }),
      ),
    duplex: () =>
      listen(new Transform({ transform: (chunk, _, done) => answer('_transform', () => done(null, chunk)) })),
    streamxReadable: () =>
      new StreamxReadable({
        read(done) {
          answer('_read', () => (this.push(next()), done()));
        },
      }),
    streamxWritable: () => new StreamxWritable({ highWaterMark: 1, write: (chunk, done) => answer('_write', done) }),
  };
}

const byData = ({ note, listen }, readable) => finished(listen(readable).on('data', () => note("'data'")));

function byReadable({ note, listen }, readable) {
  listen(readable).on('readable', () => {
    while (readable.read() !== null) note("'readable'");
  });
  return finished(readable);
}

function byWrites({ note, listen }, writable) {
  for (let index = 0; index < CHUNKS; index++) writable.write(bytes('chunk'), () => note('write callback'));
  return finished(listen(writable).end(() => note('end callback')));
}

function byReadInto({ note }, readable) {
  return new Promise((resolve, reject) => {
    const onRead = (error, buffer, _offset, count) => {
      note('readInto callback');
      if (error) reject(error);
      else if (count === 0) resolve();
      else readInto(readable, buffer, 0, 3, onRead);
    };
    readInto(readable, Buffer.alloc(3), 0, 3, onRead);
  });
}

const flows = {
  'fromNodeReadable in a pipe': (s) => s.fromNodeReadable(s.readable()).pipeTo(s.sink()),
  'fromNodeReadable of objects': (s) => s.fromNodeReadable(s.readable({ objectMode: true })).pipeTo(s.sink()),
  'fromNodeReadable of a ByteReadable': (s) => s.fromNodeReadable(s.byteReadable()).pipeTo(s.sink()),
  'fromNodeWritable in a pipe': (s) => s.source().pipeTo(s.fromNodeWritable(s.writable())),
  'fromNodeWritable under backpressure': (s) =>
    s.source('bytes').pipeTo(s.fromNodeWritable(s.writable({ highWaterMark: 1 }))),
  async 'fromNodeWritable with a writer'(s) {
    const writer = s.fromNodeWritable(s.writable()).getWriter();
    for (let index = 0; index < CHUNKS; index++) writer.write(bytes('chunk'));
    await writer.close();
  },
  fromNodeDuplex: (s) => s.source().pipeThrough(s.fromNodeDuplex(s.duplex())).pipeTo(s.sink()),
  "toNodeReadable by 'data'": (s) => byData(s, s.toNodeReadable(s.source())),
  "toNodeReadable of bytes by 'data'": (s) => byData(s, s.toNodeReadable(s.source('bytes'))),
  "toNodeReadable by 'readable'": (s) => byReadable(s, s.toNodeReadable(s.source())),
  'toNodeReadable in a pipeline': (s) => pipeline(s.toNodeReadable(s.source()), s.writable()),
  'toNodeReadable, destroyed': (s) => closed(s.listen(s.toNodeReadable(s.source())).destroy(boom)),
  toNodeWritable: (s) => byWrites(s, s.toNodeWritable(s.sink())),
  'toNodeWritable in a pipeline': (s) => pipeline(s.readable(), s.listen(s.toNodeWritable(s.sink()))),
  'toNodeWritable, destroyed': (s) => closed(s.listen(s.toNodeWritable(s.sink())).destroy(boom)),
  toNodeDuplex(s) {
    const duplex = s.toNodeDuplex(s.transform()).on('data', () => s.note("'data'"));
    return byWrites(s, duplex);
  },
};

/** What the runtime's adapters cannot do. */
const ownFlows = {
  'fromNodeReadable of streamx': (s) => s.fromNodeReadable(s.streamxReadable()).pipeTo(s.sink()),
  'fromNodeWritable of streamx': (s) => s.source().pipeTo(s.fromNodeWritable(s.streamxWritable())),
  "toNodeReadable of createByteStream by 'data'": (s) => byData(s, s.toNodeReadable(s.byteStream())),
  "a ByteReadable by 'data'": (s) => byData(s, s.byteReadable()),
  'readInto on a Readable': (s) => byReadInto(s, s.readable()),
  'readInto on a ByteReadable': (s) => byReadInto(s, s.byteReadable()),
  'readInto on a converted value stream': (s) => byReadInto(s, s.toNodeReadable(s.source())),
  'readInto on createByteStream': (s) => byReadInto(s, s.toNodeReadable(s.byteStream())),
};

const schedules = {
  'at once': (job) => job(),
  'in a microtask': (job) => Promise.resolve().then(job),
  'in a later turn': (job) => idle().then(job),
};

/** Starts three requests in one tick, and returns the names of the callbacks that saw the wrong context. */
async function crossings(api, flow, schedule) {
  const crossed = new Set();
  const seen = new Set();
  const run = (id) => {
    const note = (name) => {
      seen.add(id);
      if (storage.getStore() !== id) crossed.add(name);
    };
    return storage.run(id, () => flow(streamsFor(api, note, schedule)));
  };
  await Promise.all(['a', 'b', 'c'].map(run));
  expect(seen.size).toBe(3);
  return [...crossed];
}

/** The flows in which the runtime's own adapters cross, so that they are no control. */
const crossingControls = process.versions.bun
  ? ['fromNodeWritable with a writer', 'toNodeWritable', 'toNodeWritable in a pipeline']
  : [];

describe.each([
  ['our adapters', ours, { ...flows, ...ownFlows }],
  ['our adapters on native streams', { ...ours, ...nativeStreams }, flows, (name) => name.startsWith('toNode')],
  ["the runtime's adapters", control, flows, (name) => !crossingControls.includes(name)],
])('%s keep three requests apart', (_, api, table, includes = () => true) => {
  test.each(Object.entries(table).filter(([name]) => includes(name)))('%s', async (_, flow) => {
    for (const [when, schedule] of Object.entries(schedules)) {
      expect(await crossings(api, flow, schedule), `with callbacks that answer ${when}`).toEqual([]);
    }
  });
});

describe('when one shared listener serves every request', () => {
  /** Runs the jobs of all requests in the context of whoever queued the first, as a connection pool does. */
  function sharedSchedule() {
    const jobs = [];
    const runAll = () => jobs.splice(0).forEach((job) => job());
    return (job) => void (jobs.push(job) === 1 && setImmediate(runAll));
  }

  async function storesSeenBy(flow) {
    const schedule = sharedSchedule();
    const run = (id) => {
      const stores = new Set();
      return storage.run(id, flow, schedule, () => void stores.add(storage.getStore())).then(() => [...stores]);
    };
    return Promise.all(['a', 'b', 'c'].map(run));
  }

  test("the 'data' of toNodeReadable stays in its request", async () => {
    const flow = (schedule, note) => {
      let left = CHUNKS;
      const pull = (controller) => schedule(() => (left-- > 0 ? controller.enqueue('a') : controller.close()));
      const stream = new ours.ReadableStream({ pull }, { highWaterMark: 0 });
      return finished(ours.toNodeReadable(stream).on('data', note).on('end', note));
    };
    expect(await storesSeenBy(flow)).toEqual([['a'], ['b'], ['c']]);
  });

  test('the source of a pipe into fromNodeWritable stays in its request', async () => {
    const flow = (schedule, note) => {
      const writable = new Writable({ highWaterMark: 1, write: (chunk, _, done) => (note(), schedule(done)) });
      return streamsFor(ours, note, schedules['at once']).source().pipeTo(ours.fromNodeWritable(writable));
    };
    expect(await storesSeenBy(flow)).toEqual([['a'], ['b'], ['c']]);
  });
});

test('HTTP handlers that wait for one promise each answer with their own identity', async () => {
  const users = ['ann', 'bob', 'eve'];
  const allArrived = gate();
  let arrived = 0;
  const sign = (_chunk, controller) => controller.enqueue(`${storage.getStore()} `);
  const server = http.createServer((request, response) =>
    storage.run(request.url.slice(1), async () => {
      if (++arrived === users.length) allArrived.resolve();
      await allArrived.promise;
      const signed = ours.fromNodeReadable(request).pipeThrough(new ours.TransformStream({ transform: sign }));
      await signed.pipeTo(ours.fromNodeWritable(response));
    }),
  );
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const signersOf = async (user) => {
    const url = `http://127.0.0.1:${server.address().port}/${user}`;
    const answer = await (await fetch(url, { method: 'POST', body: new Uint8Array(500_000) })).text();
    return [...new Set(answer.trim().split(' '))];
  };
  expect(await Promise.all(users.map(signersOf))).toEqual(users.map((user) => [user]));
});

describe.each([
  ['a Readable', () => manualReadable()],
  ['a ByteReadable', (through) => new ByteReadable({ readInto: readIntoOf(through) })],
  ['toNodeReadable', (through) => ours.toNodeReadable(ours.fromNodeReadable(through))],
])('overlapping calls of readInto on %s', (name, make) => {
  test.each(['bytes', 'the end', 'an error'])("each get %s in the caller's context", async (outcome) => {
    const through = new PassThrough().on('error', () => {});
    const readable = storage.run('maker', make, through);
    const origin = name === 'a Readable' ? readable : through;
    const call = () =>
      new Promise((resolve) => readInto(readable, Buffer.alloc(1), 0, 1, () => resolve(storage.getStore())));
    const calls = [storage.run('a', call), storage.run('b', call), call(), storage.run('c', call)];
    await idle();
    storage.run('producer', () => {
      if (outcome === 'an error') origin.destroy(boom);
      else origin.push(outcome === 'bytes' ? 'wxyz' : null);
    });
    expect(await Promise.all(calls)).toEqual(['a', 'b', undefined, 'c']);
  });
});

function readIntoOf(readable) {
  return (buffer, offset, length, done) =>
    readInto(readable, buffer, offset, length, (error, _buffer, _offset, count) => done(error, count));
}
