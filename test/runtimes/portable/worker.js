// Runs in workerd. `/names` lists the tests, and `/test` runs one. The other paths serve the concurrent requests.
import { AsyncLocalStorage } from 'node:async_hooks';
import { ReadableStream, TransformStream, WritableStream } from 'byob-streams';
import { ByteReader, ByteWriter, createByteStream, pacedTee, toBytes } from 'byob-streams/bytes';
import { fromNative, toNative } from 'byob-streams/native';
import { binaryTests, streamOf, webTests } from './common.js';
import { assertEqual, errorOf, runTest } from './support.js';

const storage = new AsyncLocalStorage();

/** Resolves to the distinct stores that the callbacks of a pipe saw. */
async function storesSeenByPipe() {
  const stores = new Set();
  const note = () => void stores.add(storage.getStore());
  let left = 20;
  const pull = (controller) => {
    note();
    if (left-- > 0) controller.enqueue(left);
    else controller.close();
  };
  const transform = (chunk, controller) => {
    note();
    controller.enqueue(chunk);
  };
  await new ReadableStream({ pull })
    .pipeThrough(new TransformStream({ transform, flush: note }))
    .pipeTo(new WritableStream({ write: note, close: note }));
  return [...stores];
}

/** Resolves to the distinct stores that a generator and the readers of its tees saw. */
async function storesSeenByTees() {
  const stores = new Set();
  const note = () => void stores.add(storage.getStore());
  async function* generate() {
    for (let left = 20; left > 0; left--) {
      note();
      yield Uint8Array.of(left);
    }
  }
  const [piped, rest] = ReadableStream.from(generate()).tee();
  const [decoded, collected] = pacedTee(rest, { highWaterMark: 2 });
  await Promise.all([
    piped.pipeTo(new WritableStream({ write: note, close: note })),
    new ByteReader(decoded).decodeEach((input) => input.readUint8(), note),
    toBytes(collected),
  ]);
  return [...stores];
}

const tests = {
  ...binaryTests,
  ...webTests,
  async 'read(view) detaches the buffer'() {
    const view = new Uint8Array(4);
    const { value } = await streamOf('ab').getReader({ mode: 'byob' }).read(view);
    assertEqual([[...value], view.length], [[97, 98], 0]);
  },

  async "a decoder and a collector read the runtime's own sources, whose lines span the reads"() {
    const lines = Array.from({ length: 40_000 }, (_, index) => `line ${index}`);
    const text = lines.join('\n');
    for (const make of [() => new Response(text), () => new Blob([text]), () => new Blob([text]).stream()]) {
      const found = [];
      await new ByteReader(make()).decodeEach(
        (input) => input.readLine(),
        (line) => found.push(line),
      );
      assertEqual([found.join('\n') === text, new TextDecoder().decode(await toBytes(make())) === text], [true, true]);
    }
  },

  async 'pipes that start in one tick keep their async contexts'() {
    const ids = ['a', 'b', 'c'];
    const stores = await Promise.all(ids.map((id) => storage.run(id, storesSeenByPipe)));
    assertEqual(stores, [['a'], ['b'], ['c']]);
  },

  async 'tees that start in one tick keep their async contexts'() {
    const stores = await Promise.all(['a', 'b', 'c'].map((id) => storage.run(id, storesSeenByTees)));
    assertEqual(stores, [['a'], ['b'], ['c']]);
  },

  async 'a pipe aborts although an earlier listener stops the event'() {
    const controller = new AbortController();
    controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
    const error = errorOf(() => new ReadableStream().pipeTo(new WritableStream(), { signal: controller.signal }));
    controller.abort('why');
    assertEqual(await error, 'why');
  },
};

let arrivals = 0;

/** Waits until `count` requests are in the Worker at once. workerd ends a request that only waits for another's promise. */
async function meet(count) {
  const goal = Math.ceil(++arrivals / count) * count;
  while (arrivals < goal) await new Promise((resolve) => setTimeout(resolve, 1));
}

const routes = {
  '/names': () => Response.json(Object.keys(tests)),

  '/test': async (request, query) => Response.json(await runTest(query.get('name'), tests[query.get('name')])),

  async '/stores'(request, query) {
    await meet(Number(query.get('count')));
    return Response.json(await storesSeenByPipe());
  },

  /** Answers each line of the request's body with a line that names the store of the decoder and of its callback. */
  async '/lines'(request, query) {
    await meet(Number(query.get('count')));
    const answer = [];
    const writer = new ByteWriter(new WritableStream({ write: (chunk) => void answer.push(chunk) }));
    await new ByteReader(request.body).decodeEach(
      (input) => `${input.readLine()} ${storage.getStore()}`,
      (line) => void writer.writeText(`${line} ${storage.getStore()}\n`),
    );
    await writer.close();
    return new Response(new Blob(answer));
  },

  /** Answers with the request's body, and fails if any callback on the way runs in another request's context. */
  async '/echo'(request, query) {
    await meet(Number(query.get('count')));
    // workerd reads a response outside the handler's context, so its own streams' callbacks see no store either.
    const assertNoOtherStore = () => assertEqual(storage.getStore() ?? query.get('id'), query.get('id'));
    const reader = new ByteReader(fromNative(request.body, { type: 'bytes' }));
    const readInto = (view) => {
      assertNoOtherStore();
      return reader.readInto(view);
    };
    const transform = (chunk, controller) => {
      assertNoOtherStore();
      controller.enqueue(chunk);
    };
    return new Response(toNative(createByteStream({ readInto }).pipeThrough(new TransformStream({ transform }))));
  },
};

export default {
  fetch(request) {
    const { pathname, searchParams } = new URL(request.url);
    return storage.run(searchParams.get('id'), routes[pathname], request, searchParams);
  },
};
