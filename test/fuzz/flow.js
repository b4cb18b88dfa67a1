// Flows: a source, up to three transforms and a sink, joined by pipes.
// A pipe's timing is open, so events are recorded per stream and compared only when everything is at rest.
// A fault that strikes while chunks are moving races with them. From there on only the rules in `check` apply.
import fc from 'fast-check';
import { idle, ticks } from './trace.js';

const often = (usual, ...rare) => fc.constantFrom(usual, usual, usual, usual, usual, ...rare);
const list = (item, minLength, maxLength) => fc.array(item, { minLength, maxLength, size: 'max' });
/** How each call of a callback ends, in turn: at once, after some microtasks, or when a step lets it. */
const paces = list(fc.constantFrom('sync', 'sync', 'sync', 0, 1, 3, 'gate', 'gate'), 1, 3);
const stage = (fields) =>
  fc.record({
    paces,
    endPace: fc.constantFrom('sync', 1, 'gate'),
    /** The call that fails: 0 is the first. */
    failAt: fc.nat(24),
    failsAtEnd: often(false, true),
    ...fields,
  });
const writing = {
  highWaterMark: fc.constantFrom(1, 1, 2, 4, Infinity),
  prevent: fc.constantFrom(...Array(12).fill(''), 'Close', 'Abort', 'Cancel', 'AbortCancel', 'CloseAbortCancel'),
};

export const flows = fc.record({
  source: stage({
    kind: fc.constantFrom('values', 'values', 'bytes', 'respond', 'from', 'tee'),
    length: fc.nat(8),
    queued: fc.nat(3),
    highWaterMark: fc.nat(3),
  }),
  transforms: list(
    stage({ ...writing, readableMark: fc.nat(2), copies: often(1, 0, 2, 'identity', 'identity') }),
    0,
    3,
  ),
  sink: stage({ ...writing, kind: often('sink', 'iterator') }),
  /** Whether the streams have started before the pipes do. */
  started: fc.boolean(),
  steps: list(
    fc.tuple(fc.constantFrom('open', 'open', 'open', 'open', 'open', 'fail', 'error', 'signal'), fc.nat(11)),
    0,
    8,
  ),
});

/** One stream of a flow: its callbacks, what it took in and gave out, and the calls that wait for a step. */
class Stage {
  events = [];
  received = [];
  sent = [];
  ends = [];
  gates = [];
  #calls = 0;

  constructor(name, plan, flow) {
    Object.assign(this, { name, plan, flow });
  }

  /** Does `work` at the planned pace, or fails instead. */
  #paced(pace, fails, work) {
    const reason = `${this.name} failed`;
    const finish = () => {
      if (!fails) return work();
      if (pace !== 'gate') this.flow.race();
      throw reason;
    };
    if (pace === 'sync') return finish();
    if (pace !== 'gate') return ticks(pace).then(finish);
    return new Promise((resolve, reject) => this.gates.push((fail) => (fail ? reject(reason) : resolve()))).then(
      finish,
    );
  }

  call(event, work = () => {}) {
    this.events.push(event);
    if (this.ends.length > 0) this.flow.fault(`${this.name} got ${event} after ${this.ends}`);
    const index = this.#calls++;
    return this.#paced(this.plan.paces[index % this.plan.paces.length], index === this.plan.failAt, work);
  }

  end(kind, reason, result) {
    this.events.push(`${kind}(${this.flow.trace.show(reason)})`);
    if (this.ends.push(kind) > 1) this.flow.fault(`${this.name} got ${this.ends}`);
    return this.#paced(this.plan.endPace, this.plan.failsAtEnd, () => result);
  }

  receive(chunk, work) {
    const value = chunk[0] ?? chunk;
    if (this.flow.enqueuing) this.flow.fault(`${this.name} was called from inside enqueue()`);
    this.received.push(value);
    return this.call(`chunk(${value})`, () => work?.(value));
  }

  /** Runs a controller method, which throws if the stream has ended in the meantime. */
  send(value, enqueue) {
    this.flow.enqueuing = true;
    try {
      enqueue();
      if (value !== undefined) this.sent.push(value);
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
    } finally {
      this.flow.enqueuing = false;
    }
  }
}

function createSource(stage, { ReadableStream }) {
  const { kind, length, queued, highWaterMark } = stage.plan;
  let count = 0;
  if (kind === 'from') {
    const next = () => (count < length ? { value: stage.sent.push(++count) } : { done: true });
    const iterator = { next: () => stage.call('next', next), return: (reason) => stage.end('cancel', reason, {}) };
    return ReadableStream.from({ [Symbol.asyncIterator]: () => iterator });
  }
  const isBytes = kind === 'bytes' || kind === 'respond';
  function produce() {
    const { controller } = stage;
    if (count === length) return stage.send(undefined, () => controller.close());
    const request = kind === 'respond' && controller.byobRequest;
    stage.send(++count, () => {
      if (!request) return controller.enqueue(isBytes ? Uint8Array.of(count) : count);
      request.view[0] = count;
      request.respond(1);
    });
  }
  const stream = new ReadableStream(
    {
      ...(isBytes && { type: 'bytes', autoAllocateChunkSize: kind === 'respond' ? 2 : undefined }),
      start(controller) {
        stage.controller = controller;
        while (count < Math.min(queued, length)) produce();
      },
      pull: () => stage.call('pull', produce),
      cancel: (reason) => stage.end('cancel', reason),
    },
    { highWaterMark },
  );
  if (kind !== 'tee') return stream;
  const [kept, dropped] = stream.tee();
  dropped.cancel('dropped').catch(() => {});
  return kept;
}

function createTransform(stage, implementation) {
  const { copies, highWaterMark, readableMark } = stage.plan;
  const emit = (value) => {
    for (let i = 0; i < copies; i++) stage.send(value, () => stage.controller.enqueue(value));
  };
  const transformer = {
    start(controller) {
      stage.controller = controller;
      implementation.watch?.(controller, stage.flow.watcher);
    },
    ...(copies !== 'identity' && {
      transform: (chunk) => stage.receive(chunk, emit),
      flush: () => stage.end('close'),
      cancel: (reason) => stage.end('cancel', reason),
    }),
  };
  return new implementation.TransformStream(transformer, { highWaterMark }, { highWaterMark: readableMark });
}

function createSink(stage, { WritableStream }) {
  const sink = {
    start: (controller) => void (stage.controller = controller),
    write: (chunk) => stage.receive(chunk),
    close: () => stage.end('close'),
    abort: (reason) => stage.end('abort', reason),
  };
  return new WritableStream(sink, { highWaterMark: stage.plan.highWaterMark });
}

async function iterate(stage, readable, preventCancel) {
  for await (const chunk of readable.values({ preventCancel })) await stage.receive(chunk);
}

/** Pipes `readable` into a stage, and records there how the pipe ends. */
function connect(stage, readable, writable) {
  const { prevent } = stage.plan;
  const [preventClose, preventAbort, preventCancel] = ['Close', 'Abort', 'Cancel'].map((what) =>
    prevent.includes(what),
  );
  stage.aborter = new AbortController();
  stage.inputErrored = writable && stage.flow.implementation.watchPipe?.(readable, writable, stage.flow.watcher);
  const options = { preventClose, preventAbort, preventCancel, signal: stage.aborter.signal };
  const done = writable ? readable.pipeTo(writable, options) : iterate(stage, readable, preventCancel);
  Object.assign(stage, { outcome: 'pending', locks: () => [readable.locked, (writable ?? readable).locked] });
  done.then(
    () => (stage.outcome = 'fulfilled'),
    (reason) => (stage.outcome = `rejected ${stage.flow.trace.show(reason)}`),
  );
}

/** The rules that hold at any timing. Call it at rest, with no gate left shut. */
function check(stages, { fault }) {
  const nothingPrevented = stages.every(({ plan }) => !plan.prevent);
  let sent = stages[0].sent;
  for (const [index, stage] of stages.entries()) {
    if (index === 0) continue;
    const { name, plan, outcome, received, ends } = stage;
    const isPending = outcome === 'pending';
    if (nothingPrevented && isPending) fault(`the pipe into ${name} never ends`);
    // An iterator lets go of its stream before its loop ends.
    if (stage.locks().some((locked) => locked !== isPending))
      fault(`the pipe into ${name} is ${outcome}, locks: ${stage.locks()}`);
    if (plan.prevent.includes('Close') && ends.includes('close')) fault(`${name} was closed`);
    if (plan.prevent.includes('Abort') && ends.includes('abort')) fault(`${name} was aborted`);
    if (plan.prevent.includes('Cancel') && index === 1 && stages[0].ends.length > 0) fault('the source was cancelled');
    if (plan.copies === 'identity') continue;
    if (received.some((value, at) => value !== sent[at])) fault(`${name} got ${received} out of ${sent}`);
    const allFulfilled = nothingPrevented && stages.slice(1, index + 1).every((s) => s.outcome === 'fulfilled');
    if (allFulfilled && received.length !== sent.length) fault(`${name} got only ${received} out of ${sent}`);
    sent = stage.sent;
  }
}

export async function runFlow(plan, implementation, trace) {
  const flow = {
    trace,
    implementation,
    enqueuing: false,
    fault: (text) => trace.faults.push(text),
    race: () => trace.openFromLastRest('a fault raced with a pipe'),
    watcher: { openFromHere: (reason) => trace.openFromLastRest(reason) },
  };
  const source = new Stage('source', plan.source, flow);
  const transforms = plan.transforms.map((each, index) => new Stage(`transform${index}`, each, flow));
  const sink = new Stage('sink', plan.sink, flow);
  const stages = [source, ...transforms, sink];

  async function rest() {
    await idle();
    for (const { name, events, outcome, controller } of stages) {
      trace.add(`${name}: ${events.splice(0)}; pipe ${outcome}; desiredSize ${controller?.desiredSize}`);
    }
    trace.rest();
    // The abort that such a pipe holds back will race with the reads further down.
    if (transforms.some((each) => each.outcome === 'pending' && each.inputErrored?.())) flow.race();
  }

  let readable = createSource(source, implementation);
  const pairs = transforms.map((each) => createTransform(each, implementation));
  const writable = plan.sink.kind === 'sink' ? createSink(sink, implementation) : undefined;
  if (plan.started) await rest();
  for (const [index, pair] of pairs.entries()) {
    connect(transforms[index], readable, pair.writable);
    readable = pair.readable;
  }
  connect(sink, readable, writable);
  await rest();

  const waiting = () => stages.filter(({ gates }) => gates.length > 0);
  for (const [step, n] of plan.steps) {
    const targets = step === 'open' || step === 'fail' ? waiting() : stages;
    const target = targets[n % targets.length];
    if (!target) continue;
    trace.add(`${step} ${target.name}`);
    if (step === 'error') target.controller?.error(`${target.name} errored`);
    else if (step === 'signal') target.aborter?.abort(`signal into ${target.name}`);
    else target.gates.shift()(step === 'fail');
    await rest();
    // Whether its last read still takes a chunk is open.
    if (step === 'signal' && target.outcome === 'pending') trace.openFromLastRest('an aborted pipe waits for its sink');
  }
  for (let targets; (targets = waiting()).length > 0; await rest()) targets[0].gates.shift()(false);
  check(stages, flow);
}
