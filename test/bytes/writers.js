// What the tests of ByteWriter share.
import { once } from 'node:events';
import net from 'node:net';
import { WritableStream } from 'byob-streams';
import { ByteWriter } from 'byob-streams/bytes';
import { connect } from 'byob-streams/node';
import { onTestFinished } from 'vitest';
import { gate } from '../support/probes.js';

export const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** A ByteWriter on a sink that keeps its chunks. With `slow`, each write waits for its entry in `writes`. */
export function recordingWriter({ Stream = WritableStream, slow = false, sink, ...options } = {}) {
  const probe = { chunks: [], writes: [], ends: [] };
  probe.stream = new Stream({
    start: (controller) => void (probe.controller = controller),
    write(chunk) {
      probe.chunks.push(chunk);
      if (slow) return probe.writes[probe.writes.push(gate()) - 1].promise;
    },
    close: () => void probe.ends.push('close'),
    abort: (reason) => void probe.ends.push(reason),
    ...sink,
  });
  probe.writer = new ByteWriter(probe.stream, options);
  probe.texts = () => probe.chunks.map((chunk) => Buffer.from(chunk).toString());
  return probe;
}

/** Resolves to all the bytes that `write(writer)` gives a sink. */
export async function bytesWritten(write) {
  const { writer, chunks } = recordingWriter();
  await write(writer);
  await writer.close();
  return Buffer.concat(chunks);
}

/** The value that `action` throws. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown');
}

/** A connection of ours, and the plain socket at its other end. */
export async function socketPair() {
  const server = net.createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const [[peer], connection] = await Promise.all([
    once(server, 'connection'),
    connect({ host: '127.0.0.1', port: server.address().port }),
  ]);
  server.close();
  onTestFinished(() => void [peer.destroy(), connection.socket.destroy()]);
  return { connection, peer };
}
