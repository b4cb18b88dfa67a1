// What the peer process does for the rows of this folder. See ../peer.js. A throw stops the process, and fails the cell.
import { ok, strictEqual } from 'node:assert';
import { once } from 'node:events';
import { FORM_TYPE, makeForm } from './form.js';

const UPGRADE =
  'GET / HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n' +
  'Sec-WebSocket-Key: AAECAwQFBgcICQoLDA0ODw==\r\nSec-WebSocket-Version: 13\r\n\r\n';
const MASK = Buffer.of(0x37, 0xfa, 0x21, 0x3d);
const MASKED_CLOSE = Buffer.of(0x88, 0x80, ...MASK);

/** A binary message of `size` bytes as a client sends it, and as the server must send it back. */
function framesOf(size, index) {
  const payload = Buffer.alloc(size, `${index},`);
  const length =
    size < 126 ? [size] : size < 65536 ? [126, size >> 8, size] : [127, 0, 0, 0, 0, 0, size >> 16, size >> 8, size];
  const masked = payload.map((byte, at) => byte ^ MASK[at & 3]);
  return {
    request: Buffer.concat([Buffer.of(0x82, 0x80 | length[0], ...length.slice(1)), MASK, masked]),
    echo: Buffer.concat([Buffer.of(0x82, ...length), payload]),
  };
}

let form;
let frames;

export const codecServices = {
  async postForm(socket) {
    form ??= makeForm();
    const headers = `Content-Type: ${FORM_TYPE}\r\nContent-Length: ${form.length}\r\nConnection: close`;
    socket.write(`POST / HTTP/1.1\r\nHost: localhost\r\n${headers}\r\n\r\n`);
    socket.resume().write(form);
    await once(socket, 'end');
  },

  /** A WebSocket client that sends a message for each echo, in a write of its own. A peer serves one cell, and so one size. */
  async askForEchoes(socket, { size, messages, inFlight, thorough }) {
    frames ??= Array.from({ length: 7 }, (_, index) => framesOf(size, index));
    const echoLength = frames[0].echo.length;
    socket.setNoDelay().write(UPGRADE);
    const [answer] = await once(socket, 'data');
    strictEqual(answer.toString('latin1', 0, 12), 'HTTP/1.1 101');

    const copies = [];
    let [sent, received] = [0, 0];
    function sendMore() {
      const allowed = Math.min(messages, Math.floor(received / echoLength) + inFlight);
      while (sent < allowed) socket.write(frames[sent++ % frames.length].request);
      if (received === messages * echoLength) socket.write(MASKED_CLOSE);
    }
    socket.on('data', (chunk, length = chunk.length) => {
      if (thorough) copies.push(Buffer.from(chunk.subarray(0, length)));
      received += length;
      sendMore();
    });
    sendMore();
    await once(socket, 'end');
    strictEqual(received, messages * echoLength + 2);
    if (!thorough) return;
    const expected = Array.from({ length: messages }, (_, index) => frames[index % frames.length].echo);
    ok(Buffer.concat(copies).equals(Buffer.concat([...expected, Buffer.of(0x88, 0)])), 'The echoes are wrong');
  },
};
