import { ByteReader } from 'byob-streams/bytes';
import { describe, expect, test, vi } from 'vitest';
import { isNode, KiB, MiB, reasonOf, receive, send, transports } from '../socket-support.js';

const detach = ({ buffer }) => structuredClone(buffer, { transfer: [buffer] });

describe.each(['TCP', 'IPC', 'TLS', 'startTls over TCP'])('over %s', (name) => {
  // Node makes room for three bytes a character, and fails with ENOBUFS if that comes to 2 GiB.
  test.runIf(isNode)('many queued strings leave in batches of a bounded size', async () => {
    const [client, server] = await transports[name]();
    const writev = vi.spyOn(client.socket, '_writev');
    const strings = Array(40).fill('x'.repeat(MiB));
    const [count] = await Promise.all([
      new ByteReader(server.readable).skip(41 * MiB),
      send(client.writable, ...strings),
    ]);
    expect(count).toBe(40 * MiB);
    const most = Math.max(...writev.mock.calls.map(([chunks]) => chunks.length));
    expect(most).toBeGreaterThan(1);
    expect(most).toBeLessThanOrEqual(20);
  });

  test.each([
    ['is written', 0],
    ['waits for its turn', 1],
  ])('a chunk that is detached while it %s arrives whole, or fails the stream', async (_, index) => {
    const [client, server] = await transports[name]();
    const writer = client.writable.getWriter();
    const reader = new ByteReader(server.readable);
    const chunks = [new Uint8Array(12 * MiB).fill(1), new Uint8Array(KiB).fill(2), new Uint8Array(10).fill(3)];
    const sent = Buffer.concat(chunks);
    const writes = chunks.map((chunk) =>
      writer.write(chunk).then(
        () => undefined,
        (error) => error,
      ),
    );
    await reader.ready();
    const moved = detach(chunks[index]);
    reader.releaseLock();
    const [received, failure] = await Promise.all([
      receive(server.readable),
      writes[index],
      writer.close().catch(() => {}),
    ]);
    expect(moved.byteLength).toBeGreaterThan(0);
    expect(received.bytes.equals(sent.subarray(0, received.bytes.length))).toBe(true);
    if (failure === undefined) return expect(received.bytes.length).toBe(sent.length);
    expect(failure.message).toMatch(/detached|attached/);
    expect(await writes[2]).toBe(failure);
    expect(await reasonOf(client.readable.getReader().closed)).toBe(failure);
    // IPC has no reset.
    if (name !== 'IPC') expect(received.error).toBeInstanceOf(Error);
  });
});

test.each(['TLS', 'startTls over TCP'])('%s refuses a chunk of 2 GiB, and names the limit', async (name) => {
  const [client, server] = await transports[name]();
  const failure = await reasonOf(client.writable.getWriter().write(new Uint8Array(2 ** 31)));
  expect(failure).toBeInstanceOf(RangeError);
  expect(failure.message).toContain('2 GiB');
  expect((await receive(server.readable)).error).toBeInstanceOf(Error);
});
