// The tests that both Hermes and workerd run. `binaryTests` use no web API at all.
import {
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  ReadableStream,
  TransformStream,
  WritableStream,
} from 'byob-streams';
import { ByteReader, ByteWriter, createByteStream, pacedTee, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { fromNative, toNative } from 'byob-streams/native';
import 'byob-streams/polyfill';
import { ascii, assertEqual, collect, errorOf, textOf } from './support.js';

export const streamOf = (...texts) => toByteStream(texts.map(ascii));

/** A ByteWriter, and a ByteReader of what it writes. */
function createLoop() {
  const { readable, writable } = new TransformStream({}, {}, { highWaterMark: 16 });
  return { writer: new ByteWriter(writable), reader: new ByteReader(readable) };
}

export const binaryTests = {
  async 'a pipe moves every chunk through a transform, and closes the sink'() {
    const events = [];
    const double = new TransformStream({ transform: (value, controller) => controller.enqueue(2 * value) });
    const sink = { write: async (value) => void events.push(value), close: () => void events.push('close') };
    await ReadableStream.from([1, 2, 3]).pipeThrough(double).pipeTo(new WritableStream(sink));
    assertEqual(events, [2, 4, 6, 'close']);
  },

  async "a sink's error cancels the source"() {
    const reasons = [];
    const source = { pull: (controller) => controller.enqueue(1), cancel: (reason) => void reasons.push(reason) };
    const sink = new WritableStream({ write: () => Promise.reject('full') });
    assertEqual(await errorOf(() => new ReadableStream(source).pipeTo(sink)), 'full');
    assertEqual(reasons, ['full']);
  },

  async 'a writer reports backpressure by its strategy, and can abort'() {
    const byBytes = new WritableStream({}, new ByteLengthQueuingStrategy({ highWaterMark: 8 })).getWriter();
    const byCount = new WritableStream({}, new CountQueuingStrategy({ highWaterMark: 8 })).getWriter();
    const writes = [byBytes.write(ascii('abc')), byCount.write(ascii('abc'))];
    assertEqual([byBytes.desiredSize, byCount.desiredSize], [5, 7]);
    await Promise.all(writes);
    await byBytes.abort('stop');
    assertEqual(await errorOf(() => byBytes.closed), 'stop');
  },

  async 'for await reads a stream, and leaving the loop cancels it'() {
    const reasons = [];
    let next = 0;
    const source = { pull: (controller) => controller.enqueue(next++), cancel: () => void reasons.push('cancel') };
    const values = [];
    for await (const value of new ReadableStream(source)) if (values.push(value) === 3) break;
    assertEqual([values, reasons], [[0, 1, 2], ['cancel']]);
    assertEqual(await collect(ReadableStream.from(['a']).values()), ['a']);
  },

  async 'an async generator is a source'() {
    async function* generate() {
      yield ascii('one ');
      yield ascii('two');
    }
    assertEqual((await collect(ReadableStream.from(generate()))).map(textOf), ['one ', 'two']);
    assertEqual(textOf(await toBytes(generate())), 'one two');
  },

  async 'a BYOB read waits for `min` bytes'() {
    let next = 1;
    const pull = ({ byobRequest }) => {
      byobRequest.view[0] = next++;
      byobRequest.respond(1);
    };
    const reader = new ReadableStream({ type: 'bytes', pull }).getReader({ mode: 'byob' });
    const { value } = await reader.read(new Uint8Array(8), { min: 3 });
    assertEqual([...value], [1, 2, 3]);
    assertEqual([...(await reader.read(new Uint8Array(value.buffer))).value], [4]);
  },

  async 'both branches of a tee get every byte'() {
    const branches = await Promise.all(
      streamOf('one ', 'two')
        .tee()
        .map((branch) => toBytes(branch)),
    );
    assertEqual(branches.map(textOf), ['one two', 'one two']);
  },

  async 'ByteReader parses across chunks, and leaves the rest in the stream'() {
    const stream = streamOf('ke', 'y=va', 'lue;re', 'st');
    const reader = new ByteReader(stream);
    assertEqual(textOf(await reader.readUntil(ascii('='))), 'key');
    const buffer = new Uint8Array(6);
    assertEqual([await reader.readInto(buffer, { min: 6 }), textOf(buffer)], [6, 'value;']);
    assertEqual((await errorOf(() => reader.readExactly(5))).code, 'ERR_UNEXPECTED_END');
    reader.releaseLock();
    assertEqual(textOf(await toBytes(stream)), 'rest');
  },

  async 'decoders run across chunks, by each of the three calls'() {
    const frame = (input) => textOf(input.readView(input.readUint16()));
    const open = () => new ByteReader(streamOf('\0', '\x03on', 'e\0\x03two'));
    const each = [];
    await open().decodeEach(frame, (message) => void each.push(message));
    assertEqual(each, ['one', 'two']);
    assertEqual(await collect(open().messages(frame)), ['one', 'two']);
    assertEqual(await open().decode(frame), 'one');
  },

  async 'a decoder reads back the numbers and frames of a ByteWriter'() {
    const { writer, reader } = createLoop();
    const big = BigInt('18446744073709551615');
    writer.writeFrame({ size: 'varint' }, () => writer.writeInt16(-2).writeFloat64(0.5).writeBigUint64(big));
    const body = (frame) => [frame.readInt16(), frame.readFloat64(), String(frame.readBigUint64())];
    const [message] = await Promise.all([
      reader.decode((input) => input.readFrame(input.readVarint(), body)),
      writer.close(),
    ]);
    assertEqual(message, [-2, 0.5, String(big)]);
  },

  async 'both branches of pacedTee get every byte'() {
    const branches = pacedTee(streamOf('one ', 'two'), { highWaterMark: 1 });
    assertEqual((await Promise.all(branches.map((branch) => toBytes(branch)))).map(textOf), ['one two', 'one two']);
  },

  async 'createByteStream reads from a source that fills views'() {
    let left = 100_000;
    const readInto = (view) => {
      const length = Math.min(left, view.length);
      view.fill(7, 0, length);
      left -= length;
      return length;
    };
    const bytes = await toBytes(createByteStream({ readInto }));
    assertEqual([bytes.length, bytes.every((byte) => byte === 7)], [100_000, true]);
  },

  async 'a method refuses an object that is not a stream'() {
    const error = await errorOf(() => ReadableStream.prototype.getReader.call({}));
    assertEqual([error.name, /ReadableStream/.test(error.message)], ['TypeError', true]);
  },

  async 'the global streams work after the polyfill, and convert both ways'() {
    const native = toNative(streamOf('one ', 'two'));
    assertEqual(native instanceof globalThis.ReadableStream, true);
    const ours = fromNative(native.pipeThrough(new globalThis.TransformStream()), { type: 'bytes' });
    assertEqual(textOf(await new ByteReader(ours).readExactly(7)), 'one two');
    assertEqual(await collect(globalThis.ReadableStream.from([1, 2])), [1, 2]);
  },
};

/** These need TextDecoder, TextEncoder and AbortController. */
export const webTests = {
  async 'text is decoded across chunks'() {
    const reader = new ByteReader(streamOf('caf\xc3', '\xa9\r\nkey=', 'value'));
    assertEqual(await reader.readLine(), 'café');
    assertEqual(textOf(await reader.readUntil('=')), 'key');
    assertEqual(await toText(streamOf('\xe2\x82', '\xac')), '€');
  },

  async 'a decoder reads back the text of a ByteWriter'() {
    const { writer, reader } = createLoop();
    const lines = ['short', 'café €', 'long '.repeat(100)];
    for (const line of lines) writer.writeText(`${line}\n`);
    const [read] = await Promise.all([collect(reader.messages((input) => input.readLine())), writer.close()]);
    assertEqual(read, lines);
  },

  async 'a signal aborts a pipe and a read'() {
    const controller = new AbortController();
    const { signal } = controller;
    const errors = Promise.all([
      errorOf(() => new ReadableStream().pipeTo(new WritableStream(), { signal })),
      errorOf(() => new ByteReader(new ReadableStream({ type: 'bytes' })).readExactly(1, { signal })),
    ]);
    controller.abort();
    assertEqual(
      (await errors).map((error) => error?.name),
      ['AbortError', 'AbortError'],
    );
  },

  async "aborting a writable stream aborts its controller's signal"() {
    let signal;
    await new WritableStream({ start: (controller) => void (signal = controller.signal) }).abort();
    assertEqual(signal.aborted, true);
  },
};
