// Which memory a ByteWriter allocates behind a sink that recycles.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ByteWriter, encodeBytes } from 'byob-streams/bytes';
import { toFile } from 'byob-streams/node';
import { expect, onTestFinished, test } from 'vitest';
import { idle, throwing } from '../../support/probes.js';

const boom = new Error('boom');

/** A writer to a file, and every view that has reached the file's handle. */
async function fileWriter() {
  const folder = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  const path = join(folder, 'out');
  const handle = await open(path, 'w');
  onTestFinished(() => handle.close().then(() => rmSync(folder, { recursive: true })));
  const views = [];
  const { writev } = handle;
  handle.writev = (given, ...rest) => (views.push(...given), writev.call(handle, given, ...rest));
  return { writer: new ByteWriter(toFile(handle)), views, contents: () => readFileSync(path) };
}

const ways = {
  'behind its length': (output, body) => output.writeUint32(body.length).writeBytes(body),
  'in a frame': (output, body) => output.writeFrame({ size: 4 }, () => output.writeBytes(body)),
  'as text': (output, body) => output.writeUint32(body.length).writeText(body.toString('latin1')),
};

// The shortest comes first, while the pool of blocks is still empty.
test.each([6000, 65_536, 100_000, 300_000].flatMap((length) => Object.keys(ways).map((way) => [length, way])))(
  'messages of about %d bytes, each %s, share a few buffers',
  async (length, way) => {
    const { writer, views, contents } = await fileWriter();
    const bodies = Array.from({ length: 30 }, (_, index) => Buffer.alloc(length + index, 65 + index));
    for (const body of bodies) await ways[way](writer, body).flush();
    await writer.close();
    expect(views).toHaveLength(30);
    // A garbage collection may take the spare ones.
    expect(new Set(views.map((view) => view.buffer)).size).toBeLessThan(8);
    expect(contents().equals(encodeBytes((output) => bodies.forEach((body) => ways[way](output, body))))).toBe(true);
  },
);

test.each([0, 2 ** 22])(
  'the room for a frame that failed does not stay with the bytes before it (%d more)',
  async (more) => {
    const { writer, views } = await fileWriter();
    expect(() =>
      writer.writeFrame({ size: 4 }, () => throwing(boom)(writer.writeBytes(new Uint8Array(2 ** 21)))),
    ).toThrow(boom);
    await writer.writeBytes(new Uint8Array(5000)).writeBytes(new Uint8Array(more)).close();
    expect(views[0].buffer.byteLength).toBeLessThan(2 * (5000 + more));
  },
);

test('spare buffers do not outlive a garbage collection', async () => {
  const { writer, views } = await fileWriter();
  await writer.writeBytes(new Uint8Array(2 ** 20)).flush();
  const used = new WeakRef(views.pop().buffer);
  for (let pass = 0; pass < 2; pass++) await idle().then(() => globalThis.gc());
  expect(used.deref()).toBeUndefined();
});
