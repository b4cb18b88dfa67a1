import { configure, ZipReader, ZipReaderStream, ZipWriter } from '@zip.js/zip.js';
import { ReadableStream } from 'byob-streams';
import { toBytes } from 'byob-streams/bytes';
import { expect, test } from 'vitest';
import { collector, expectBytes, streamOf } from './support.js';

configure({ useWebWorkers: false });

async function zip(source) {
  const { writable, bytes } = collector();
  const writer = new ZipWriter(writable);
  await writer.add('payload', source);
  await writer.close();
  return bytes;
}

test('ZipWriter and ZipReader read and write our streams as they are', async () => {
  const [entry] = await new ZipReader(streamOf(await zip(streamOf()))).getEntries();
  const { writable, bytes } = collector();
  await entry.getData(writable, { checkSignature: true });
  expectBytes(await bytes);
});

test('our stream pipes through a ZipReaderStream', async () => {
  const names = [];
  for await (const entry of streamOf(await zip(streamOf())).pipeThrough(new ZipReaderStream())) {
    names.push(entry.filename);
    expectBytes(await toBytes(entry.readable));
  }
  expect(names).toEqual(['payload']);
});

test("a source's error fails the entry", async () => {
  const source = new ReadableStream({ pull: (controller) => controller.error(new Error('The disk is gone.')) });
  await expect(zip(source)).rejects.toThrow('The disk is gone.');
});
