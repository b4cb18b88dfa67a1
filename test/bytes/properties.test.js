// Random calls on random bytes, cut at random, against the model. SEED and RUNS in the environment widen the search.
import { ByteReader, pacedTee } from 'byob-streams/bytes';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Model } from './model.js';
import { boom, cut, latin1, SOURCES, utf8 } from './sources.js';

const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 150) };

// Few different bytes, so that delimiters match often and overlap themselves.
const piece = fc.constantFrom(...['a', 'b', 'aab', '\n', '\r\n', '\r', 'é', '😀', '\ufeff'].map(utf8), [0xe6], [0x80]);
const pieces = (minLength, maxLength) =>
  fc.array(piece, { minLength, maxLength, size: 'max' }).map((list) => Uint8Array.from(list.flatMap((p) => [...p])));

/** A long run of bytes in which every part tells where it belongs. */
function numbered(length, width) {
  let text = '';
  for (let index = 0; text.length < length; index++) text += index % width === 0 ? `é${index}\r\n` : `${index},`;
  return utf8(text);
}

function scenarios({ data, length, limit, size }) {
  const call = fc.oneof(
    fc.tuple(fc.constantFrom('readExactly', 'peek', 'skip', 'take'), length),
    fc.tuple(
      fc.constant('readInto'),
      length.map((n) => n + 1),
    ),
    fc.tuple(fc.constantFrom('readLine', 'readLine', 'ready')),
    fc.tuple(fc.constantFrom('readUntil', 'takeUntil', 'unshift'), pieces(1, 3)),
    fc.tuple(fc.constantFrom('readLine', 'handOver')),
    fc.tuple(fc.constantFrom('decode', 'messages'), length),
  );
  return fc.record({
    data,
    sizes: fc.array(size, { minLength: 1 }),
    failure: fc.constantFrom(undefined, undefined, boom),
    maxBytes: fc.oneof(fc.constant(Infinity), limit),
    steps: fc.array(fc.record({ call, abortAfter: fc.option(fc.nat(12), { freq: 2 }) }), {
      maxLength: 25,
      size: 'max',
    }),
  });
}

const small = scenarios({
  data: pieces(0, 80),
  length: fc.nat(12),
  limit: fc.nat(12),
  size: fc.integer({ min: 1, max: 30 }),
});
// Sizes on both sides of those at which memory is lent, copied or coalesced.
const edges = fc.constantFrom(1, 100, 2048, 4095, 4096, 32_768, 65_536, 70_001);
const large = scenarios({
  data: fc.tuple(fc.constantFrom(9000, 150_000), fc.constantFrom(3, 200, 9000)).map((args) => numbered(...args)),
  length: edges,
  limit: edges,
  size: edges.map((size) => Math.max(size, 37)),
});

const codeOf = (error) => (error === boom || typeof error === 'string' ? error : (error.code ?? error.name));

async function outcomeOf(action) {
  try {
    return { value: await action() };
  } catch (error) {
    return { error: codeOf(error) };
  }
}

async function drain(stream) {
  let text = '';
  try {
    for await (const chunk of stream) text += latin1(chunk);
    return [text, 'end'];
  } catch (error) {
    return [text, codeOf(error)];
  }
}

/** Makes one call, and gives its result in the model's terms. */
async function perform(reader, [method, argument], options) {
  if (method === 'take' || method === 'takeUntil') return drain(reader[method](argument));
  const decoder = (input) => latin1(input.readBytes((input.readUint8() % 5) * argument));
  if (method === 'decode') return reader.decode(decoder, options);
  if (method === 'messages') return (await reader.messages(decoder, options).next()).value;
  if (method === 'readInto') {
    const memory = new Uint8Array(argument + 2).fill(0xff);
    const count = await reader.readInto(memory.subarray(1, -1), { ...options, min: argument });
    if (memory[0] !== 0xff || memory.at(-1) !== 0xff) throw 'a byte outside the view was written';
    return latin1(memory.subarray(1, 1 + count));
  }
  const result = await reader[method](...(argument === undefined ? [] : [argument]), options);
  return result instanceof Uint8Array ? latin1(result) : result;
}

function signalAfter(ticks) {
  if (ticks === null) return undefined;
  const controller = new AbortController();
  (async () => {
    while (ticks-- > 0) await null;
    controller.abort('aborted');
  })();
  return controller.signal;
}

/** Starts a step, and returns a function that waits for it and compares it with the model. */
function start(reader, model, { call, abortAfter }) {
  const signal = signalAfter(abortAfter);
  const outcome = outcomeOf(() => perform(reader, call, { signal }));
  return async () => {
    const actual = await outcome;
    if (actual.error === 'aborted') return;
    expect(actual, call[0]).toEqual(await outcomeOf(() => model[call[0]](call[1], signal !== undefined)));
  };
}

/** One branch of a tee that holds next to nothing. The other is read by calls that are aborted and tried again. */
function branchOfTee(chunks, failure) {
  const [branch, other] = pacedTee(SOURCES['createByteStream, async'](chunks, failure), { highWaterMark: 2 });
  const reader = new ByteReader(other);
  (async () => {
    const view = new Uint8Array(3 * (chunks[0]?.length ?? 1));
    for (let turn = 0, outcome; outcome?.value !== 0 && outcome?.error !== boom; turn++) {
      const signal = signalAfter(turn % 2 === 0 ? turn % 13 : null);
      outcome = await outcomeOf(() => reader.readInto(view, { min: view.length, signal }));
    }
  })();
  return branch;
}

describe.each(Object.entries({ ...SOURCES, pacedTee: branchOfTee }))('on a source by %s', (name, makeStream) => {
  // Without a ByteReader, the standard lets an error discard what a source of its own has queued.
  const keepsBytes = !/enqueue|respond/.test(name);

  async function run({ data, sizes, failure, maxBytes, steps }, overlap) {
    const stream = makeStream(cut(data, sizes), failure);
    const model = new Model(data, failure, maxBytes);
    let reader = new ByteReader(stream, { maxBytes });
    const checks = [];
    const finish = async () => {
      for (const check of checks.splice(0)) await check();
      expect(reader.position).toBe(model.consumed);
    };
    for (const step of steps) {
      if (!overlap || ['unshift', 'handOver'].includes(step.call[0])) await finish();
      if (step.call[0] === 'handOver') {
        reader.releaseLock();
        reader = new ByteReader(stream, { maxBytes });
        Object.assign(model, { ended: false, consumed: 0 });
      } else {
        checks.push(start(reader, model, step));
      }
    }
    await finish();
    const expected = [latin1(model.rest), failure ?? 'end'];
    if (failure && !keepsBytes) {
      expect(await drain(reader.take(2 ** 40))).toEqual(expected);
    } else {
      reader.releaseLock();
      expect(await drain(stream)).toEqual(expected);
    }
  }

  const holds = (scenario, overlap, share = 1) =>
    fc.assert(
      fc.asyncProperty(scenario, (drawn) => run(drawn, overlap)),
      { ...settings, numRuns: Math.ceil(settings.numRuns * share), timeout: 10_000 },
    );

  test('calls one after another match a plain array', () => holds(small, false));
  test('calls that overlap match a plain array', () => holds(small, true));
  test('large calls match a plain array', () => holds(large, false, 0.1));
  test('large calls that overlap match a plain array', () => holds(large, true, 0.1));
});

describe.each(Object.entries({ ...SOURCES, pacedTee: branchOfTee }))(
  'on a source by %s, the views of a message',
  (_, makeStream) => {
    test.each([
      ['small', small, 1],
      ['large', large, 0.1],
    ])('in %s parts match a plain array, though its calls are aborted', (_, scenario, share) => {
      const property = fc.asyncProperty(scenario, async ({ data, sizes, steps }) => {
        const reader = new ByteReader(makeStream(cut(data, sizes)));
        const views = [];
        const decoder = (input) => {
          views.push(input.readView(Math.min(sizes[views.length % sizes.length] + 1, data.length - input.position)));
          return input.position === data.length ? views : undefined;
        };
        for (const { abortAfter } of [...steps, { abortAfter: null }]) {
          if ((await outcomeOf(() => reader.decode(decoder, { signal: signalAfter(abortAfter) }))).value) break;
        }
        expect(views.map(latin1).join('')).toBe(latin1(data));
      });
      return fc.assert(property, { ...settings, numRuns: Math.ceil(settings.numRuns * share) });
    });
  },
);

test('readUntil splits as a string does, though the delimiter overlaps itself', () => {
  const letters = (minLength, maxLength) => fc.string({ unit: fc.constantFrom('a', 'b'), minLength, maxLength });
  const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
  const property = fc.asyncProperty(letters(200, 210), letters(2, 7), sizes, async (start, delimiter, sizes) => {
    const text = `${start}.`;
    const reader = new ByteReader(SOURCES.enqueue(cut(utf8(text), sizes)));
    const parts = [];
    for (let part; (part = await reader.readUntil(delimiter)) !== null;) parts.push(latin1(part));
    expect(parts).toEqual(text.split(delimiter));
  });
  return fc.assert(property, settings);
});
