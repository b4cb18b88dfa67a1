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

function packByHand(payloads) {
  const packed = Buffer.allocUnsafe(COUNT * MAX_MESSAGE);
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

function writeMessage(writer, index, payload) {
  writer.writeUint8(TYPE).writeFrame(LENGTH, () => {
    writer.writeUint32(index);
    if (typeof payload === 'string') writer.writeText(payload);
    else writer.writeBytes(payload);
  });
}

/** Each sends all the messages. */
const senders = {
  async ours({ writable }, payloads, { ByteWriter }) {
    const writer = new ByteWriter(writable);
    for (let index = 0; index < COUNT; index++) {
      writeMessage(writer, index, payloads[index % payloads.length]);
      if (writer.desiredSize <= 0) await writer.ready;
    }
  },

  'ours-one-turn'({ writable }, payloads, { ByteWriter }) {
    const writer = new ByteWriter(writable);
    for (let index = 0; index < COUNT; index++) writeMessage(writer, index, payloads[index % payloads.length]);
  },

  'by-hand': (socket, payloads) => void socket.write(packByHand(payloads)),
};

function row(name, description, payloads) {
  return {
    name,
    description,
    implementations: Object.keys(senders),
    comparisons: [cpuTarget('ours', ['by-hand'], 1.5), cpuTarget('ours-one-turn', ['by-hand'], 1.5)],
    async measure(implementation, timing) {
      const api = await loadApi(implementation);
      const expected = packByHand(payloads);
      const digest = createHash('sha1').update(expected).digest('hex');
      return withPeer((peer) => {
        async function run() {
          const end = await connectTo(api, peer, 'digest', { bytes: expected.length });
          await senders[implementation](end, payloads, api);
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
    row('write-text', 'two numbers and a short string', texts),
    row(
      'write-bytes',
      'two numbers and a few bytes',
      texts.map((text) => Buffer.from(text)),
    ),
  ],
};
