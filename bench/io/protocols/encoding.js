import { strictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { closeEnd, connectTo, loadApi } from '../ends.js';
import { withPeer } from '../peer.js';
import { cpuTarget, figures, timeEach } from './cpu.js';

// A message is a byte for its type and a frame, which holds a 32-bit number and a short payload.
const COUNT = 300_000;
const TYPE = 7;
const LENGTH = { size: 4 };
const MAX_MESSAGE = 40;
const texts = Array.from({ length: 1024 }, (_, index) => `user:${index}:online`);
const buffers = texts.map((text) => Buffer.from(text));

let reusedBuffer;

function packByHand(payloads, packed = Buffer.allocUnsafe(COUNT * MAX_MESSAGE)) {
  let end = 0;
  for (let index = 0; index < COUNT; index++) {
    const payload = payloads[index % payloads.length];
    let { length } = payload;
    if (typeof payload === 'string') length = packed.write(payload, end + 9);
    else packed.set(payload, end + 9);
    packed[end] = TYPE;
    packed.writeUInt32BE(4 + length, end + 1);
    packed.writeUInt32BE(index, end + 5);
    end += 9 + length;
  }
  return packed.subarray(0, end);
}

function writeInFrame(writer, index, payload) {
  writer.writeUint8(TYPE).writeFrame(LENGTH, () => {
    writer.writeUint32(index);
    if (typeof payload === 'string') writer.writeText(payload);
    else writer.writeBytes(payload);
  });
}

/** The length of bytes is known beforehand, so they need no `writeFrame`. */
function writeWithLength(writer, index, payload) {
  writer.writeUint8(TYPE).writeUint32(4 + payload.length);
  writer.writeUint32(index).writeBytes(payload);
}

/** Each sends all the messages. */
const senders = {
  async ours({ writable }, payloads, writeMessage, { ByteWriter }) {
    const writer = new ByteWriter(writable);
    for (let index = 0; index < COUNT; index++) {
      writeMessage(writer, index, payloads[index % payloads.length]);
      if (writer.desiredSize <= 0) await writer.ready;
    }
  },

  'ours-one-turn'({ writable }, payloads, writeMessage, { ByteWriter }) {
    const writer = new ByteWriter(writable);
    for (let index = 0; index < COUNT; index++) writeMessage(writer, index, payloads[index % payloads.length]);
  },

  // Its cost varies severalfold between processes, with whether the allocator hands out pages that were in use before.
  'by-hand': (socket, payloads) => void socket.write(packByHand(payloads)),

  'by-hand-reusing'(socket, payloads) {
    socket.write(packByHand(payloads, (reusedBuffer ??= Buffer.alloc(COUNT * MAX_MESSAGE))));
  },
};

function row(name, description, payloads, writeMessage) {
  return {
    name,
    description,
    implementations: Object.keys(senders),
    // A writer that never waits must hold all the messages, and so needs new memory as `by-hand` does.
    comparisons: [cpuTarget('ours', ['by-hand', 'by-hand-reusing'], 1.5), cpuTarget('ours-one-turn', ['by-hand'], 1.5)],
    async measure(implementation, timing) {
      const api = await loadApi(implementation);
      const expected = packByHand(payloads);
      const digest = createHash('sha1').update(expected).digest('hex');
      return withPeer((peer) => {
        async function run() {
          const end = await connectTo(api, peer, 'digest', { bytes: expected.length });
          await senders[implementation](end, payloads, writeMessage, api);
          strictEqual(await (api.toText ? api.toText(end.readable) : text(end)), digest);
          await closeEnd(end);
        }
        return timeEach(COUNT, run, timing);
      });
    },
  };
}

export const encoding = {
  name: 'encoding',
  title: `Sending ${COUNT.toLocaleString('en-US')} messages of about 24 bytes over TCP`,
  figures,
  timeLimit: 60_000,
  rows: [
    row('write-bytes', 'three numbers and a few bytes', buffers, writeWithLength),
    row('write-bytes-framed', 'the same, with the length left to writeFrame', buffers, writeInFrame),
    row('write-text-framed', 'the same, with a short string for the bytes', texts, writeInFrame),
  ],
};
