import { json } from 'node:stream/consumers';
import { createParser } from 'eventsource-parser';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serverSentEvents } from '../../examples/server-sent-events.js';
import { boom, cut } from '../bytes/sources.js';
import { CATALOG, locate } from '../runtimes/catalog.js';
import { launch } from '../runtimes/launch.js';
import { startServer } from '../runtimes/server.js';
import { gate } from '../support/probes.js';

async function collect(events, into = []) {
  for await (const event of events) into.push(event);
  return into;
}

const responseOf = (chunks) => new Response(ReadableStream.from(chunks));
const eventsOf = (text) => collect(serverSentEvents(new Response(text)));

/** What eventsource-parser makes of the chunks, in the example's form. */
function reference(chunks) {
  const events = [];
  let [lastEventId, retry] = ['', undefined];
  const parser = createParser({
    onRetry: (milliseconds) => (retry = milliseconds),
    onEvent: ({ event, data, id }) => events.push({ type: event ?? 'message', data, id, retry }),
  });
  const decoder = new TextDecoder();
  let last = '';
  for (const chunk of chunks) {
    const text = decoder.decode(chunk, { stream: true });
    parser.feed(text);
    last = text.at(-1) ?? last;
  }
  // It has no call for the end, so it would wait for ever for the LF that may follow a last CR.
  if (last === '\r' && decoder.decode() === '') parser.feed('\n');
  return events.map(({ id, ...event }) => ({ ...event, lastEventId: (lastEventId = id ?? lastEventId) }));
}

test('agrees with eventsource-parser on random streams, cut at random', async () => {
  const value = fc.string({ unit: fc.constantFrom('a', '7', ' ', ':', '\0', 'é', '😀', '\ufeff'), maxLength: 6 });
  const field = (...names) =>
    fc.tuple(fc.constantFrom(...names), fc.constantFrom('', ':', ': '), value).map((parts) => parts.join(''));
  const line = (text) => fc.tuple(text, fc.constantFrom('\n', '\r\n', '\r')).map((parts) => parts.join(''));
  const other = fc.oneof(field('data', 'event', 'retry', ':', 'Data'), fc.constant('retry: 25'), fc.constant(''));
  // eventsource-parser reports an id only with an event, so here each id is followed by data at once.
  const idAndData = fc.tuple(line(field('id')), line(fc.constant('data'))).map((parts) => parts.join(''));
  const stream = fc.tuple(
    fc.constantFrom('', '\ufeff'),
    fc.array(fc.oneof(line(other), line(other), idAndData, fc.constant('\n')), { maxLength: 60, size: 'max' }),
    fc.nat(3),
  );
  const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 999 })), { minLength: 1 });
  let compared = 0;
  async function holds([mark, lines, missingBytes], sizes) {
    const bytes = Buffer.from(mark + lines.join(''));
    const chunks = cut(bytes.subarray(0, Math.max(0, bytes.length - missingBytes)), sizes);
    const expected = reference(chunks);
    expect(await collect(serverSentEvents(responseOf(chunks)))).toEqual(expected);
    compared += expected.length;
  }
  await fc.assert(fc.asyncProperty(stream, sizes, holds), { seed: 1, numRuns: 1000 });
  expect(compared).toBeGreaterThan(2000);
});

test('an id without data counts for the events after it', async () => {
  expect(await eventsOf('id: 7\n\ndata: a\n\n')).toEqual([{ type: 'message', data: 'a', lastEventId: '7' }]);
});

test('calls of next that overlap get the events in order', async () => {
  const events = serverSentEvents(
    responseOf(['data: a\n\ndata: b\n\nda', 'ta: c\n\n'].map((text) => Buffer.from(text))),
  );
  const results = await Promise.all([events.next(), events.next(), events.next(), events.next()]);
  expect(results.map(({ done, value }) => done || value.data)).toEqual(['a', 'b', 'c', true]);
});

test("whole events come before the body's error", async () => {
  function* chunks() {
    yield Buffer.from('data: whole\n\ndata: half');
    throw boom;
  }
  const events = [];
  await expect(collect(serverSentEvents(responseOf(chunks())), events)).rejects.toBe(boom);
  expect(events.map(({ data }) => data)).toEqual(['whole']);
});

test('status 204 has no events, and a failed request is an error, with a body or without', async () => {
  expect(await collect(serverSentEvents(new Response(null, { status: 204 })))).toEqual([]);
  for (const body of ['data: no\n\n', null]) {
    await expect(collect(serverSentEvents(new Response(body, { status: 503 })))).rejects.toThrow('status is 503');
  }
});

describe('from a server that never ends its response', () => {
  const COUNT = 2000;
  const expected = Array.from({ length: COUNT }, (_, id) => ({
    type: 'tick',
    data: `${id} €\n😀`,
    lastEventId: `${id}`,
  }));

  /** It also runs in the browser. */
  async function readSome(serverSentEvents, url, count) {
    const events = [];
    for await (const event of serverSentEvents(await fetch(url))) if (events.push(event) === count) break;
    return events;
  }

  async function serve(routes) {
    const left = gate();
    const server = await startServer({
      ...routes,
      '/events'(request, response) {
        response.on('close', left.resolve).writeHead(200, { 'content-type': 'text/event-stream' });
        const text = expected.map((_, id) => `event: tick\r\nid: ${id}\ndata: ${id} €\rdata: 😀\n\n`).join('');
        for (const chunk of cut(Buffer.from(text), [1, 1001, 7])) response.write(chunk);
      },
    });
    onTestFinished(server.close);
    return { origin: server.origin, left: left.promise };
  }

  test('events arrive, and leaving the loop stops the download', async () => {
    const { origin, left } = await serve();
    expect(await readSome(serverSentEvents, `${origin}/events`, COUNT)).toEqual(expected);
    await left;
  });

  const chromium = locate(CATALOG.find(({ name }) => name === 'chromium'));
  if (!chromium) console.warn('The test in a browser is skipped: Chromium is not installed.');

  test.skipIf(!chromium)('the same holds in Chromium', { timeout: 120_000 }, async () => {
    const page = `<!doctype html><meta charset="utf-8">
      <script type="importmap">{ "imports": { "byob-streams/bytes": "/dist/bytes.js" } }</script>
      <script type="module">
        const result = await import('/examples/server-sent-events.js')
          .then(({ serverSentEvents }) => (${readSome})(serverSentEvents, '/events', ${COUNT}))
          .catch(String);
        fetch('/result', { method: 'POST', body: JSON.stringify(result) });
      </script>`;
    const result = gate();
    const { origin, left } = await serve({
      '/': (request, response) => response.writeHead(200, { 'content-type': 'text/html' }).end(page),
      '/result': async (request, response) => response.end(void result.resolve(await json(request))),
    });
    const browser = launch('chromium', chromium, `${origin}/`);
    onTestFinished(browser.close, 60_000);
    expect(await Promise.race([result.promise, browser.ended])).toEqual(expected);
    await left;
  });
});
