import { ByteReader, toBytes } from 'byob-streams/bytes';
import { toNative } from 'byob-streams/native';
import { toNodeReadable } from 'byob-streams/node';
import { fileTypeFromBuffer, fileTypeFromStream, fileTypeStream } from 'file-type';
import { expect, test } from 'vitest';
import { expectBytes, PAYLOAD, streamOf } from './support.js';

const GIF = Buffer.concat([Buffer.from('GIF89a'), PAYLOAD]);

test.for([
  ['toNative', toNative],
  ['toNodeReadable', toNodeReadable],
])('fileTypeFromStream reads a stream through %s', async ([, convert]) => {
  expect((await fileTypeFromStream(convert(streamOf(GIF)))).mime).toBe('image/gif');
});

test('fileTypeFromStream refuses a stream that is not converted', async () => {
  await expect(fileTypeFromStream(streamOf(GIF))).rejects.toThrow('Expected an instance of stream.Readable');
});

test('fileTypeStream passes every byte on', async () => {
  const stream = await fileTypeStream(toNative(streamOf(GIF)));
  expect(stream.fileType.mime).toBe('image/gif');
  expectBytes(await toBytes(stream), GIF);
});

test('fileTypeFromBuffer takes what peek gives, and the stream keeps those bytes', async () => {
  const reader = new ByteReader(streamOf(GIF));
  expect((await fileTypeFromBuffer(await reader.peek(4100))).mime).toBe('image/gif');
  reader.releaseLock();
  expectBytes(await toBytes(reader.stream), GIF);
});
