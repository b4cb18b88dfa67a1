import { toBytes } from 'byob-streams/bytes';
import { fromNodeReadable, fromNodeWritable } from 'byob-streams/node';
import tar from 'tar-stream';
import { expect, test } from 'vitest';
import { expectBytes, PAYLOAD, streamOf } from './support.js';

const NAMES = ['one', 'two'];

async function addEntries(pack) {
  for (const name of NAMES) await streamOf().pipeTo(fromNodeWritable(pack.entry({ name, size: PAYLOAD.length })));
  pack.finalize();
}

async function readEntries(extract) {
  const names = [];
  for await (const entry of extract) {
    names.push(entry.header.name);
    expectBytes(await toBytes(fromNodeReadable(entry)));
  }
  return names;
}

test('entries are packed from our streams, and extracted into our streams', async () => {
  const [pack, extract] = [tar.pack(), tar.extract()];
  const piped = fromNodeReadable(pack).pipeTo(fromNodeWritable(extract));
  const [names] = await Promise.all([readEntries(extract), addEntries(pack), piped]);
  expect(names).toEqual(NAMES);
});
