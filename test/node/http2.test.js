// Resets of HTTP/2 streams, in both directions. Vitest fails the run if an error escapes a test.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import http2 from 'node:http2';
import { join } from 'node:path';
import { toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { fromNodeDuplex, fromNodeReadable, fromNodeWritable, readInto, toFile } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gate } from '../support/probes.js';
import { isNode, reasonOf, temporaryFolder, until } from './socket-support.js';
import { boom, closed, drain, fills, settle } from './streams.js';

const { NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR, NGHTTP2_NO_ERROR } = http2.constants;
const ignore = () => {};
const CUT = { text: 'start', error: expect.any(Error) };

/** Starts a POST, and resolves to the client's stream and what the server reads from and writes to. */
async function exchange(api = 'stream', headers = {}) {
  const arrived = gate();
  const server = http2.createServer();
  if (api === 'stream') server.on('stream', (stream) => arrived.resolve({ input: stream, output: stream }));
  else server.on('request', (input, output) => arrived.resolve({ input, output }));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`).on('error', ignore);
  onTestFinished(() => void (session.destroy(), server.close()));
  const controller = new AbortController();
  const client = session.request({ ':method': 'POST', ...headers }, { signal: controller.signal });
  const ends = await arrived.promise;
  const raw = api === 'stream' ? ends.input : ends.input.stream;
  /** Resolves once the server has seen all that the client has sent. */
  const roundTrip = () => settle().then(() => new Promise((resolve) => session.ping(resolve)));
  return { client, session, raw, roundTrip, cancel: () => controller.abort(), ...ends };
}

const write = (stream, chunk) => new Promise((resolve) => stream.write(chunk, resolve));

/** Each starts to read at once, and gives an async iterable. */
const readers = {
  fromNodeReadable,
  toByteStream,
  readInto(readable) {
    const buffer = Buffer.alloc(1);
    const first = readInto(readable, buffer);
    return (async function* () {
      yield buffer.subarray(0, await first);
      yield* fills((buffer) => readInto(readable, buffer), 100);
    })();
  },
};

const resets = {
  'with an error': ({ client }) => client.on('error', ignore).destroy(boom),
  'with CANCEL': ({ client, cancel }) => (client.on('error', ignore), cancel()),
  'with NO_ERROR': ({ client }) => client.destroy(),
  'by the loss of its session': ({ session }) => session.destroy(),
};

describe.each(['stream', 'request'])("an upload to a server's %s", (api) => {
  describe.each(Object.entries(resets))('that is reset %s', (_, reset) => {
    test.each(Object.keys(readers))('fails after its bytes when it is read by %s', async (name) => {
      const ends = await exchange(api);
      const read = drain(readers[name](ends.input));
      await write(ends.client, 'start');
      await ends.roundTrip();
      reset(ends);
      expect(await read).toEqual(CUT);
      await until(() => ends.raw.destroyed);
    });

    test('fails after its bytes, although the server has answered', async () => {
      const ends = await exchange(api);
      const read = drain(fromNodeReadable(ends.input));
      await write(ends.client, 'start');
      await new Promise((resolve) => ends.raw.once('finish', resolve) && ends.output.end('answer'));
      await ends.roundTrip();
      reset(ends);
      expect(await read).toEqual(CUT);
    });

    test('gives all that had arrived to a reader that comes late', async () => {
      const ends = await exchange(api);
      const stream = fromNodeReadable(ends.input);
      // Together these are more than a request buffers on Node 20, and less than the window.
      for (let count = 0; count < 4; count++) await write(ends.client, 'x'.repeat(10_000));
      await ends.roundTrip();
      reset(ends);
      await until(() => ends.raw.closed);
      await settle();
      const { text, error } = await drain(stream);
      expect([text.length, error]).toEqual([40_000, expect.any(Error)]);
    });

    test('can be cancelled with a reason afterwards', async () => {
      const ends = await exchange(api);
      const stream = fromNodeReadable(ends.input);
      await write(ends.client, 'start');
      await ends.roundTrip();
      reset(ends);
      await until(() => ends.raw.closed);
      await settle();
      await expect(stream.cancel(boom)).resolves.toBe(undefined);
      await settle();
    });

    test('fails when it is converted only afterwards', async () => {
      const ends = await exchange(api);
      ends.raw.on('error', ignore);
      await write(ends.client, 'start');
      await ends.roundTrip();
      reset(ends);
      await until(() => ends.raw.closed);
      expect(await reasonOf(toBytes(ends.input))).toBeInstanceOf(Error);
    });

    test('fails a write of the response that waits for the window', async () => {
      const ends = await exchange(api);
      fromNodeReadable(ends.input);
      await write(ends.client, 'unread');
      const written = reasonOf(fromNodeWritable(ends.output).getWriter().write(new Uint8Array(1e6)));
      await ends.roundTrip();
      reset(ends);
      expect(await written).toBeInstanceOf(Error);
    });
  });

  test("that Node's `close(code)` ends and then resets fails after its bytes", async () => {
    const { client, input, roundTrip } = await exchange(api);
    const read = drain(fromNodeReadable(input));
    await write(client, 'start');
    await roundTrip();
    client.close(NGHTTP2_CANCEL);
    expect(await read).toEqual(CUT);
  });

  test('that is reset after it has been read throws nothing', async () => {
    const { client, input, raw } = await exchange(api);
    client.on('error', ignore).end('whole');
    expect(await toText(input)).toBe('whole');
    await settle();
    client.destroy(boom);
    await closed(raw);
    expect(raw.rstCode).toBe(NGHTTP2_INTERNAL_ERROR);
  });

  test('that Node stopped, because the server answered before the conversion, fails', async () => {
    const { client, input, output, raw } = await exchange(api, { 'content-length': 100 });
    await write(client.resume(), 'start');
    output.end('answer');
    await closed(raw);
    expect(await reasonOf(toBytes(input))).toBeInstanceOf(Error);
  });

  test('that has no body is empty, although the server answered before the conversion', async () => {
    const { client, input, output, raw } = await exchange(api, { ':method': 'GET' });
    client.resume();
    output.end('answer');
    await closed(raw);
    expect(await toText(input)).toBe('');
  });

  test.each([undefined, boom])('is reset with an error code by an abort of the response (%s)', async (reason) => {
    const { client, output } = await exchange(api);
    const folder = temporaryFolder();
    const saved = reasonOf(fromNodeReadable(client.end()).pipeTo(toFile(join(folder, 'download'), { atomic: true })));
    const writer = fromNodeWritable(output).getWriter();
    await writer.write('half');
    await writer.abort(reason);
    expect(await saved).toBeInstanceOf(Error);
    expect([client.rstCode, readdirSync(folder)]).toEqual([NGHTTP2_INTERNAL_ERROR, []]);
  });
});

describe('a client', () => {
  test.each([
    ['aborts its upload', ({ writable }) => writable.abort()],
    ['cancels the response during its upload', ({ readable }) => readable.cancel()],
  ])('that %s resets the stream with an error code', async (_, stop) => {
    const { client, input, roundTrip } = await exchange();
    const read = drain(fromNodeReadable(input));
    await write(client, 'start');
    await roundTrip();
    await stop(fromNodeDuplex(client));
    expect([await read, input.rstCode]).toEqual([CUT, NGHTTP2_INTERNAL_ERROR]);
  });

  test('that cancels the response after its upload gives the server no error', async () => {
    const { client, output, roundTrip } = await exchange();
    client.end();
    await write(output.resume(), 'start');
    await roundTrip();
    await Promise.all([fromNodeReadable(client).cancel(), closed(output)]);
    expect(output.rstCode).toBe(NGHTTP2_NO_ERROR);
  });

  test.each([
    ['destroy()', (stream) => stream.destroy()],
    ['destroy(error)', (stream) => stream.destroy(boom)],
  ])('fails after the bytes of a response that the server cuts by %s', async (_, cut) => {
    const { client, output, roundTrip } = await exchange();
    const read = drain(fromNodeReadable(client.end()));
    await write(output.on('error', ignore), 'start');
    await roundTrip();
    cut(output);
    expect(await read).toEqual(CUT);
  });

  // Node 24 emits no event at all for such a response, on the stream or on its session.
  const isNode24 = isNode && process.versions.node.startsWith('24.');
  test.skipIf(isNode24)('fails after the bytes of a response that ends before its declared length', async () => {
    const { client, output, roundTrip } = await exchange();
    const read = drain(fromNodeReadable(client.end()));
    output.on('error', ignore).respond({ 'content-length': 100 });
    await write(output, 'start');
    await roundTrip();
    output.end();
    expect(await read).toEqual(CUT);
  });

  test.each([
    ['its upload has ended', (client) => client.end()],
    ['the server has stopped its upload', ignore],
  ])('gets a whole response cleanly when %s', async (_, finish) => {
    for (const isLate of [false, true]) {
      const { client, output } = await exchange();
      const early = isLate ? undefined : fromNodeReadable(client);
      finish(client);
      output.end('whole');
      await until(() => client.closed);
      expect(await drain(early ?? fromNodeReadable(client))).toEqual({ text: 'whole' });
    }
  });

  test.each([
    ['no body', (output) => output.respond({ ':status': 204 }), ''],
    [
      'trailers',
      (output) => {
        output.respond({}, { waitForTrailers: true });
        output.on('wantTrailers', () => output.sendTrailers({ sum: '1' })).end('whole');
      },
      'whole',
    ],
  ])('gets a response with %s cleanly', async (_, answer, text) => {
    const { client, output } = await exchange();
    const read = drain(fromNodeReadable(client.end()));
    answer(output);
    expect(await read).toEqual({ text });
  });
});
