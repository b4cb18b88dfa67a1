// Everything a script can do to its streams. Each action takes the scene and a small random number.

const VIEW_TYPES = [Uint8Array, Uint8Array, Uint8Array, DataView, Int16Array, Uint16Array, Float32Array, BigInt64Array];

/** Splits one random number into several independent choices. */
function chooser(n) {
  return (choices) => {
    const count = choices.length ?? choices;
    const index = n % count;
    n = (n - index) / count;
    return choices[index] ?? index;
  };
}

function fill(scene, bytes) {
  for (let i = 0; i < bytes.length; i++) bytes[i] = scene.next();
  return bytes;
}

/** The reader that holds one of the readable streams. Takes or swaps the lock as needed to get one of this `mode`. */
function readerOf(scene, choose, mode) {
  const end = choose(scene.readables.filter(({ teed }) => !teed));
  if (end.reader && mode !== undefined && end.mode !== mode) {
    end.reader.releaseLock();
    end.reader = undefined;
  }
  if (!end.reader) {
    end.reader = end.stream.getReader(mode === 'byob' ? { mode } : undefined);
    end.mode = mode ?? 'default';
    scene.readers.push(end.reader);
  }
  return end.reader;
}

function writerOf(scene, choose) {
  const end = choose(scene.writables);
  if (!end.writer) scene.writers.push((end.writer = end.stream.getWriter()));
  return end.writer;
}

function requestOf(scene) {
  const request = scene.source?.byobRequest;
  if (request && scene.requests.at(-1)?.request !== request) scene.requests.push({ request, view: request.view });
  return request;
}

/** Mostly a count that fits the request, and now and then one that does not. */
const countFor = (scene, view, choose) =>
  choose(8) === 7 ? choose([0, view.length + 1]) : scene.ended ? 0 : 1 + choose(Math.max(view.length, 1));

const actions = {
  read: (scene, choose) => readerOf(scene, choose, 'default').read(),
  readInto(scene, choose) {
    const reader = readerOf(scene, choose, 'byob');
    const Type = choose(VIEW_TYPES);
    const size = Type.BYTES_PER_ELEMENT ?? 1;
    const [length, offset] = [1 + choose(4), choose(2) * size];
    const view = new Type(new ArrayBuffer(offset + (length + choose(2)) * size), offset, length);
    const min = choose([1, 1, 1, 1, 2, length, length, 3]);
    scene.note(`${scene.show(view)} min ${min}`);
    scene.views.push(view);
    return reader.read(view, { min });
  },
  cancel: (scene, choose) => readerOf(scene, choose).cancel(scene.reason()),
  cancelStream: (scene, choose) => choose(scene.readables).stream.cancel(scene.reason()),
  readerClosed: (scene, choose) => readerOf(scene, choose).closed,
  releaseReader(scene, choose) {
    const end = choose(scene.readables);
    end.reader?.releaseLock();
    end.reader = undefined;
  },
  oldReader: (scene, choose) =>
    scene.readers.length > 0 &&
    choose([(r) => r.closed, (r) => r.read(new Uint8Array(1)), (r) => r.cancel()])(choose(scene.readers)),
  tee(scene, choose) {
    const end = choose(scene.readables);
    if (scene.readables.length > 4) return;
    end.reader?.releaseLock();
    end.reader = undefined;
    const branches = end.stream.tee();
    end.teed = true;
    for (const stream of branches) scene.addReadable(stream, end.fedBy);
  },

  enqueue: (scene) => scene.source?.enqueue(scene.next()),
  enqueueBytes(scene, choose) {
    const [length, offset] = [choose([1, 1, 2, 3, 4, 5, 9, 0]), choose(2)];
    const bytes = fill(scene, new Uint8Array(offset + length + choose(2)).subarray(offset, offset + length));
    scene.views.push(bytes);
    scene.source?.enqueue(choose(4) === 3 ? new DataView(bytes.buffer, offset, length) : bytes);
  },
  request: (scene) => requestOf(scene)?.view,
  respond(scene, choose) {
    const request = requestOf(scene);
    if (!request) return 'no request';
    const count = countFor(scene, request.view, choose);
    if (request.view.length > 0) fill(scene, request.view.subarray(0, count));
    request.respond(count);
    return count;
  },
  respondWithNewView(scene, choose) {
    const request = requestOf(scene);
    if (!request || request.view.length === 0) return 'no request';
    const { view } = request;
    const count = Math.min(countFor(scene, view, choose), view.length);
    const offset = view.byteOffset;
    const buffer = choose([
      () => view.buffer,
      () => view.buffer.slice(),
      () => structuredClone(view.buffer, { transfer: [view.buffer] }),
      () => new ArrayBuffer(view.buffer.byteLength + choose(2)),
    ])();
    const answer = fill(scene, new Uint8Array(buffer, offset, count));
    scene.views.push(answer);
    request.respondWithNewView(answer);
    return count;
  },
  oldRequest: (scene, choose) => scene.requests.length > 0 && choose(scene.requests).request.respond(1),
  close(scene) {
    scene.source?.close();
    scene.ended = true;
  },
  closeAndRespond(scene) {
    actions.close(scene);
    requestOf(scene)?.respond(0);
  },
  error: (scene) => scene.source?.error(scene.reason()),

  write: (scene, choose) => writerOf(scene, choose).write(scene.next()),
  closeWriter: (scene, choose) => writerOf(scene, choose).close(),
  abort: (scene, choose) => writerOf(scene, choose).abort(scene.reason()),
  closeStream: (scene, choose) => choose(scene.writables).stream.close(),
  abortStream: (scene, choose) => choose(scene.writables).stream.abort(scene.reason()),
  ready: (scene, choose) => writerOf(scene, choose).ready,
  writerClosed: (scene, choose) => writerOf(scene, choose).closed,
  releaseWriter(scene, choose) {
    const end = choose(scene.writables);
    end.writer?.releaseLock();
    end.writer = undefined;
  },
  oldWriter: (scene, choose) =>
    scene.writers.length > 0 &&
    choose([(w) => w.closed, (w) => w.ready, (w) => w.write(0), (w) => w.desiredSize])(choose(scene.writers)),
  errorSink: (scene) => scene.sink?.error(scene.reason()),
  listen(scene) {
    const signal = scene.sink?.signal;
    signal?.addEventListener('abort', () => scene.react('signal', signal.reason));
    return [signal?.aborted, signal?.reason];
  },

  emit: (scene) => scene.transformer?.enqueue(scene.next()),
  errorTransformer: (scene) => scene.transformer?.error(scene.reason()),
  terminate: (scene) => scene.transformer?.terminate(),

  pipe(scene, choose) {
    const [from, to] = [choose(scene.readables), choose(scene.writables)];
    if (from.fedBy === to.stream) return 'its chunks would circle for ever';
    from.reader?.releaseLock();
    to.writer?.releaseLock();
    from.reader = to.writer = undefined;
    scene.trace.openFromHere('a pipe has started');
    const [preventClose, preventAbort, preventCancel] = [choose(3) === 2, choose(3) === 2, choose(3) === 2];
    scene.aborter ??= new AbortController();
    return from.stream.pipeTo(to.stream, { preventClose, preventAbort, preventCancel, signal: scene.aborter.signal });
  },
  abortPipes(scene) {
    const { aborter } = scene;
    scene.aborter = undefined;
    aborter?.abort(scene.reason());
  },

  openGate: (scene, choose) => scene.gates.splice(choose(scene.gates.length || 1), 1)[0]?.(),
  inspect: (scene) => scene.state(),
};

export const perform = (scene, name, n) => actions[name](scene, chooser(n));
