// What the peer process does for the protocol rows. See ../peer.js.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { formats, toFrame } from './messages.js';

let encodedCycle;

export const protocolServices = {
  /** Sends a cycle of messages `cycles` times. A peer serves one cell, and so one format and size. */
  async sendMessages(socket, { format, size, cycles }) {
    const { cycle, encode } = formats[format];
    encodedCycle ??= Buffer.concat(cycle(size).map(encode));
    socket.resume();
    for (let left = cycles; left > 0; left--) if (!socket.write(encodedCycle)) await once(socket, 'drain');
    socket.end();
  },

  /** Answers `bytes` bytes with their SHA-1. */
  digest(socket, { bytes }) {
    const hash = createHash('sha1');
    socket.on('data', (chunk) => {
      hash.update(chunk);
      if (socket.bytesRead >= bytes) socket.end(hash.digest('hex'));
    });
  },

  /** Sends one frame, and leaves the connection open. */
  async sendFrame(socket, { size }) {
    // The cell exits with the connection open, which may reset it.
    socket.on('error', () => {}).resume();
    await new Promise((resolve) => socket.write(toFrame(Buffer.alloc(size, 1)), resolve));
  },
};
