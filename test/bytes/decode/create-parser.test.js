import { WritableStream } from 'byob-streams';
import { createParser, toByteStream } from 'byob-streams/bytes';
import { expect, test } from 'vitest';
import { throwing } from '../../support/probes.js';
import { hex, raw, word } from '../decoding.js';
import { boom, errorOf, latin1 } from '../sources.js';

const view = (input) => input.readView(input.readUint8());

function collecting(decoder = word, options) {
  const messages = [];
  return { messages, ...createParser(decoder, (message) => messages.push(message), options) };
}

test('write delivers each whole message before it returns, from any kind of chunk', () => {
  const { messages, write, close } = collecting();
  write(raw('\x01a\x02b'));
  expect(messages).toEqual(['a']);
  write(new ArrayBuffer(0));
  write(raw('c\x01').buffer);
  write(new DataView(raw('.d').buffer, 1));
  expect(messages).toEqual(['a', 'bc', 'd']);
  close();
  close();
  expect(() => write(raw('\x01e'))).toThrow(/it is closed/);
});

test("a view may be changed, and the caller's chunk stays as it was", () => {
  const chunk = raw('\x02ab');
  createParser(view, (bytes) => bytes.fill(0)).write(chunk);
  expect(latin1(chunk)).toBe('\x02ab');
});

test('close delivers a last line that has no line end', () => {
  const { messages, write, close } = collecting((input) => input.readLine());
  write(raw('a\nb'));
  close();
  expect(messages).toEqual(['a', 'b']);
});

test.each([
  [
    'an unfinished message',
    () => collecting(),
    (parser) => parser.close(),
    /needs at least 3.*position 2.*UNEXPECTED_END/,
  ],
  ['a chunk that is no bytes', () => collecting(), (parser) => parser.write('text'), /A chunk must be bytes/],
  [
    'a length over the limit',
    () => collecting(word, { maxBytes: 3 }),
    (parser) => parser.write(raw('bc\x03')),
    /LIMIT/,
  ],
  [
    'a throw of onMessage',
    () => createParser(word, (text) => text === 'a' || throwing(boom)()),
    (parser) => parser.write(raw('bc')),
    /boom/,
  ],
])('after %s, every call throws the same error', async (_, make, fail, pattern) => {
  const parser = make();
  parser.write(raw('\x01a\x02'));
  const error = await errorOf(() => fail(parser));
  expect(error).toMatch(pattern);
  expect([await errorOf(() => parser.write(raw('\x01a'))), await errorOf(parser.close)]).toEqual([error, error]);
});

test('the default limit is 16 MiB, and is checked before the bytes come', () => {
  const { write } = collecting((input) => input.readView(input.readUint32()));
  expect(() => write(hex('01000000'))).toThrow(/16777220 bytes or more.*16777216/);
});

test('onMessage may write to the parser, and keeps its view', () => {
  const seen = [];
  const parser = createParser(view, (bytes) => {
    const text = latin1(bytes);
    seen.push(text);
    if (text.length < 4) parser.write(raw(`${String.fromCharCode(text.length + 2)}${text}xy`));
    expect(latin1(bytes)).toBe(text);
  });
  parser.write(raw('\x01a\x01b'));
  parser.close();
  expect(seen).toEqual(['a', 'b', 'axy', 'bxy', 'axyxy', 'bxyxy']);
});

test('calls from onMessage are delivered after it, so they neither reorder messages nor grow the stack', () => {
  const seen = [];
  const parser = createParser(word, (text) => {
    if (text === 'a') parser.write(raw('\x01b'));
    if (seen.push(text) === 20_000) parser.close();
  });
  parser.write(raw('\x01a'.repeat(20_000)));
  expect(seen.join('')).toBe('a'.repeat(20_000) + 'b'.repeat(20_000));
});

test('a decoder may not call the parser', () => {
  const parser = createParser((input) => [input.readUint8(), parser.write(raw('b'))], Boolean);
  expect(() => parser.write(raw('a'))).toThrow(/its decoder is running/);
});

test('a transferred view is an error if it takes unread bytes along', () => {
  const transferring = () => createParser(view, ({ buffer }) => structuredClone(buffer, { transfer: [buffer] }));
  expect(() => transferring().write(raw('\x01a\x01b'))).toThrow(/buffer of a borrowed view was transferred/);
  const parser = transferring();
  parser.write(raw('\x01a'));
  parser.write(raw('\x01b'));
});

test.each([
  ['a native stream', globalThis.WritableStream, (text) => new Blob([raw(text)]).stream()],
  ['one of this package', WritableStream, (text) => toByteStream([raw(text)])],
])('is the sink of %s', async (_, Writable, streamOf) => {
  const { messages, ...parser } = collecting();
  await streamOf('\x01a\x01b').pipeTo(new Writable(parser));
  expect(messages).toEqual(['a', 'b']);
  expect(await errorOf(streamOf('\x02a').pipeTo(new Writable(createParser(word, Boolean))))).toMatch(/UNEXPECTED_END/);
});

test('refuses bad arguments', () => {
  expect(() => createParser(undefined, Boolean)).toThrow(/The decoder must be a function/);
  expect(() => createParser(word)).toThrow(/`onMessage` must be a function/);
  expect(() => createParser(word, Boolean, { maxBytes: -1 })).toThrow(/`maxBytes`/);
});
