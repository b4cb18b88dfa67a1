// Scripts: any action at any time, from the top level, from inside a callback, or when a promise settles.
// Outside pipes the standard fixes every microtask, so each line of the trace carries the tick it happened on.
import fc from 'fast-check';
import { perform } from './actions.js';
import { idle, ticks } from './trace.js';

// Each kind of scene, with the weights of the actions that make sense in it.
const reading = { read: 10, cancel: 1, cancelStream: 1, readerClosed: 2, releaseReader: 2, oldReader: 1 };
const values = { ...reading, enqueue: 10, close: 2, error: 1 };
const bytes = {
  ...reading,
  ...{ read: 6, readInto: 16, releaseReader: 3, enqueueBytes: 10, respond: 12, respondWithNewView: 4 },
  ...{ request: 2, oldRequest: 1, close: 1, closeAndRespond: 2, error: 1 },
};
const writing = {
  ...{ write: 12, closeWriter: 2, abort: 2, closeStream: 1, abortStream: 1 },
  ...{ ready: 4, writerClosed: 2, releaseWriter: 2, oldWriter: 2 },
};
const sinking = { ...writing, errorSink: 1, listen: 2 };
const transforming = { ...reading, ...writing, emit: 8, errorTransformer: 1, terminate: 1, tee: 1 };
const piping = { pipe: 10, abortPipes: 3 };
const SCENES = [
  { parts: ['source'], weights: { ...values, tee: 1 }, share: 2 },
  { parts: ['source'], first: 'tee', weights: { ...values, cancel: 3, tee: 1 }, share: 1 },
  { parts: ['bytes'], weights: bytes, share: 5 },
  { parts: ['bytes'], first: 'tee', weights: { ...bytes, cancel: 3, tee: 1 }, share: 3 },
  { parts: ['sink'], weights: sinking, share: 3 },
  { parts: ['transformer'], weights: transforming, share: 4 },
  {
    parts: ['source', 'sink', 'transformer'],
    weights: { ...transforming, ...values, ...sinking, ...piping },
    share: 1,
  },
  { parts: ['bytes', 'sink'], weights: { ...bytes, ...sinking, ...piping, tee: 2 }, share: 1 },
];
const CALLBACKS = {
  source: ['start', 'pull', 'cancel', 'size'],
  bytes: ['start', 'pull', 'cancel'],
  sink: ['start', 'write', 'close', 'abort', 'size', 'signal'],
  transformer: ['start', 'transform', 'flush', 'cancel', 'size', 'writeSize'],
};
const RESULTS = { return: 14, resolved: 3, late: 4, gate: 3, thenable: 1, throw: 1, reject: 1, gateReject: 1 };
const SIZES = [1, 1, 1, 2, 2, 0, 0.5, 3];
/** Callbacks repeat their behaviours, so a budget of actions ends each script. */
const FUEL = 60;

/** Draws `[name, n]` from a single integer, which is several times faster than a tuple of two arbitraries. */
function weighted(weights) {
  const names = Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name));
  return fc.nat(names.length * 2 ** 20 - 1).map((n) => [names[n % names.length], Math.floor(n / names.length)]);
}

function scriptsOf({ parts, first, weights }) {
  const common = { ...weights, openGate: 2, inspect: 2 };
  const list = (item, maxLength) => fc.array(item, { maxLength, size: 'max' });
  const behaviour = fc.tuple(weighted(RESULTS), list(weighted(common), 2));
  const part = (kind) =>
    fc.record({
      kind: fc.constant(kind),
      settings: fc.nat(999),
      // A callback without behaviours is left out.
      ...Object.fromEntries(
        CALLBACKS[kind].map((name) => [name, list(behaviour, /pull|write$|transform/.test(name) ? 3 : 1)]),
      ),
    });
  const total = Object.values(common).reduce((sum, weight) => sum + weight);
  const pauses = { ticks: total >> 2, rest: total >> 3, then: total >> 3 };
  return fc.record({
    first: fc.constant(first),
    parts: fc.tuple(...parts.map(part)),
    steps: list(weighted({ ...common, ...pauses }), 30),
  });
}

export const scripts = fc.oneof(...SCENES.map((scene) => ({ arbitrary: scriptsOf(scene), weight: scene.share })));

class Scene {
  readables = [];
  writables = [];
  readers = [];
  writers = [];
  requests = [];
  views = [];
  gates = [];
  #promises = [];
  #counter = 0;
  #fuel = FUEL;
  #tick = 0;
  #quietTicks = 0;

  constructor(implementation, trace) {
    this.implementation = implementation;
    this.trace = trace;
  }

  next = () => ++this.#counter;
  reason = () => `reason${this.next()}`;
  show = (value) => this.trace.show(value);

  note(text) {
    this.trace.add(`${this.#tick}: ${text}`);
    if (this.#quietTicks === 0) this.#runClock();
    this.#quietTicks = 12;
  }

  /** Counts microtasks for as long as something keeps happening. */
  async #runClock() {
    do {
      await null;
      this.#tick++;
    } while (--this.#quietTicks > 0);
  }

  /** Performs an action, and gives its promise if it has one. */
  act([name, n]) {
    if (this.#fuel-- <= 0) return;
    this.note(name);
    try {
      const result = perform(this, name, n);
      if (result instanceof Promise) return this.#watch(name, result);
      if (result !== undefined) this.note(`${name} = ${this.show(result)}`);
    } catch (error) {
      this.note(`${name} threw ${this.show(error)}`);
    }
  }

  /** Promises are numbered, so the trace shows when the same one is handed out again. */
  #watch(name, promise) {
    if (!this.#promises.includes(promise)) this.#promises.push(promise);
    const label = `${name} #${this.#promises.indexOf(promise)}`;
    this.note(`${label} returned`);
    promise.then(
      (result) => {
        if (result?.value?.buffer) this.views.push(result.value);
        this.note(`${label} fulfilled ${this.show(result)}`);
      },
      (reason) => this.note(`${label} rejected ${this.show(reason)}`),
    );
    return promise;
  }

  /** What can be looked at without changing anything. */
  state() {
    return [
      [this.source, this.transformer, ...this.writables.map(({ writer }) => writer)].map((end) => end?.desiredSize),
      [...this.readables, ...this.writables].map(({ stream }) => stream.locked),
      this.requests.flatMap(({ request, view }) => [request.view !== null, view.length]),
      this.views,
    ];
  }

  /** Makes a callback that goes through `behaviours` in turn. */
  #callback(label, behaviours, controllerSlot) {
    if (behaviours.length === 0) return undefined;
    let calls = 0;
    return (first) => {
      const [[result, n], actions] = behaviours[calls++ % behaviours.length];
      if (controllerSlot) this.#keepController(controllerSlot, first);
      this.note(`${label}(${first?.error ? '' : this.show(first)})`);
      // The constructor has not returned yet, so start() has only its controller to act on.
      const run = () => actions.forEach((action) => this.#canAct(action) && this.act(action));
      if (result === 'late') return ticks(n % 4).then(run);
      run();
      if (result === 'throw') throw this.reason();
      if (result === 'resolved') return Promise.resolve();
      if (result === 'reject') return ticks(n % 4).then(() => Promise.reject(this.reason()));
      if (result === 'thenable') return { then: (resolve) => (this.note(`${label} then()`), resolve()) };
      if (result === 'gate') return new Promise((resolve) => this.gates.push(resolve));
      if (result === 'gateReject') return new Promise((_, reject) => this.gates.push(() => reject(this.reason())));
    };
  }

  #canAct([name]) {
    return this.built || /^(enqueue|enqueueBytes|close|error|errorSink|emit|errorTransformer|terminate)$/.test(name);
  }

  /** A callback whose result is a chunk size, or is ignored. */
  #plainCallback(label, [behaviour]) {
    if (!behaviour) return undefined;
    const [[result, n], actions] = behaviour;
    const callback = this.#callback(label, [[[result === 'throw' && label !== 'signal' ? result : 'return'], actions]]);
    let calls = 0;
    return (chunk) => (
      callback(chunk),
      result === 'reject' && calls === n % 3 ? -1 : SIZES[(n + calls++) % SIZES.length]
    );
  }

  #keepController(slot, controller) {
    this[slot] = controller;
    this.implementation.watch?.(controller, this.trace);
  }

  /** `fedBy` is the writable stream that its chunks come from, if any. */
  addReadable(stream, fedBy) {
    this.readables.push({ stream, fedBy });
    this.implementation.watch?.(stream, this.trace);
  }

  build(part) {
    const { ReadableStream, WritableStream, TransformStream } = this.implementation;
    const { kind, settings } = part;
    const slot = kind === 'bytes' ? 'source' : kind;
    const underlying = { start: (controller) => this.#keepController(slot, controller) };
    for (const name of CALLBACKS[kind]) {
      if (/size|signal/i.test(name) || part[name].length === 0) continue;
      underlying[name] = this.#callback(`${kind}.${name}`, part[name], name === 'start' && slot);
    }
    const marks = [undefined, 0, 1, 2, 4];
    const strategy = { highWaterMark: marks[settings % 5], size: this.#plainCallback('size', part.size ?? []) };

    if (kind === 'sink') {
      this.react = (_, reason) => (onSignal ? onSignal(reason) : this.note(`signal(${this.show(reason)})`));
      const onSignal = this.#plainCallback('signal', part.signal);
      this.writables.push({ stream: new WritableStream(underlying, strategy) });
    } else if (kind === 'transformer') {
      const highWaterMark = marks[Math.floor(settings / 5) % 5];
      const size = this.#plainCallback('writeSize', part.writeSize);
      const { readable, writable } = new TransformStream(underlying, { highWaterMark, size }, strategy);
      this.addReadable(readable, writable);
      this.writables.push({ stream: writable });
    } else {
      if (kind === 'bytes')
        Object.assign(underlying, { type: 'bytes', autoAllocateChunkSize: [undefined, undefined, 1, 4][settings % 4] });
      this.addReadable(new ReadableStream(underlying, strategy));
    }
  }
}

export async function runScript({ first, parts, steps }, implementation, trace) {
  const scene = new Scene(implementation, trace);
  const rest = async () => {
    await idle();
    trace.rest();
  };
  try {
    for (const part of parts) scene.build(part);
    scene.built = true;
  } catch (error) {
    scene.note(`the constructor threw ${scene.show(error)}`);
    return rest();
  }
  if (first) scene.act([first, 0]);

  let promise;
  for (let index = 0; index < steps.length; index++) {
    const [name, n] = steps[index];
    if (name === 'ticks') await ticks(1 + (n % 4));
    else if (name === 'rest') await rest();
    else if (name !== 'then') promise = scene.act(steps[index]) ?? promise;
    else if (promise && index + 1 < steps.length && !/^(ticks|rest|then)$/.test(steps[index + 1][0])) {
      // The next step waits for the latest promise instead of running now.
      const action = steps[++index];
      const act = () => void scene.act(action);
      promise.then(act, act);
    }
  }
  await rest();
  for (let round = 0; round < 3 && scene.gates.length > 0; round++) {
    for (const open of scene.gates.splice(0)) open();
    await rest();
  }
  trace.add(scene.show(scene.state()));
}
