// One PUBLISH packet of MQTT 3.1.1 at a time, as a datagram or a WebSocket message would bring it.
import { deepStrictEqual, strictEqual } from 'node:assert';
import { cpuTarget, timeEach } from '../protocols/cpu.js';

const PUBLISH = 3;
const REMAINING_LENGTH = { size: 'varint' };
const STRING_LENGTH = { size: 2 };
const REPEATS = 50;

/** Their payloads have from 8 to `maxPayload` bytes, and the rest about 32. */
const makePackets = (maxPayload) =>
  Array.from({ length: 1024 }, (_, index) => ({
    cmd: 'publish',
    dup: false,
    qos: index % 2,
    retain: index % 5 === 0,
    topic: `sensors/room-${index}/temperature`,
    messageId: index % 2 === 1 ? index : undefined,
    payload: Buffer.alloc(8 + (index % (maxPayload - 7)), `${index},`),
  }));

function decodePublish(input) {
  const first = input.readUint8();
  if (first >> 4 !== PUBLISH) throw new Error('This is no PUBLISH packet');
  const qos = (first >> 1) & 3;
  return input.readFrame(input.readVarint(), (frame) => ({
    cmd: 'publish',
    dup: (first & 8) !== 0,
    qos,
    retain: (first & 1) !== 0,
    topic: frame.readText(frame.readUint16()),
    messageId: qos > 0 ? frame.readUint16() : undefined,
    payload: frame.readView(frame.remaining),
  }));
}

function encodePublish(output, { dup, qos, retain, topic, messageId, payload }) {
  output.writeUint8((PUBLISH << 4) | (dup ? 8 : 0) | (qos << 1) | (retain ? 1 : 0));
  output.writeFrame(REMAINING_LENGTH, () => {
    output.writeFrame(STRING_LENGTH, () => output.writeText(topic));
    if (qos > 0) output.writeUint16(messageId);
    output.writeBytes(payload);
  });
}

/** Each resolves to `decode(bytes)` and `encode(packet)`. Both decoders give the payload as a view. */
const codecs = {
  async ours() {
    const { decodeBytes, encodeBytes } = await import('byob-streams/bytes');
    return {
      decode: (bytes) => decodeBytes(bytes, decodePublish),
      encode: (packet) => encodeBytes((output) => encodePublish(output, packet)),
    };
  },

  async 'mqtt-packet'() {
    const { default: mqtt } = await import('mqtt-packet');
    let parsed;
    const parser = mqtt.parser().on('packet', (packet) => (parsed = packet));
    return { decode: (bytes) => (parser.parse(bytes), parsed), encode: (packet) => mqtt.generate(packet) };
  },
};

/** The bytes of a packet by Buffer alone, so that neither codec is its own judge. */
function bytesOf({ dup, qos, retain, topic, messageId, payload }) {
  const id = qos > 0 ? [messageId >> 8, messageId] : [];
  const rest = Buffer.concat([Buffer.of(0, topic.length), Buffer.from(topic), Buffer.from(id), payload]);
  const length = rest.length < 128 ? [rest.length] : [128 | rest.length, rest.length >> 7];
  return Buffer.concat([Buffer.of(16 * PUBLISH + 8 * dup + 2 * qos + retain, ...length), rest]);
}

const fieldsOf = ({ cmd, dup, qos, retain, topic, messageId, payload }) => {
  return [cmd, dup, qos, retain, topic, messageId, Buffer.from(payload)];
};

/** `convert` makes each of `results` from its input. A timed run adds up their `sizeOf`, so that none can be skipped. */
function timeConversions({ inputs, results, convert, sizeOf, comparable }, timing) {
  const total = REPEATS * results.reduce((sum, result) => sum + sizeOf(result), 0);
  function run(thorough) {
    if (thorough) return deepStrictEqual(inputs.map(convert).map(comparable), results.map(comparable));
    let sum = 0;
    for (let round = 0; round < REPEATS; round++) for (const input of inputs) sum += sizeOf(convert(input));
    strictEqual(sum, total);
  }
  return timeEach(REPEATS * inputs.length, run, timing);
}

const rowsFor = (size, maxPayload) => [
  {
    name: `mqtt-decode-${size}`,
    description: `an MQTT packet of about ${size} bytes, by decodeBytes`,
    implementations: Object.keys(codecs),
    comparisons: [cpuTarget('ours', ['mqtt-packet'], 0.5)],
    async measure(implementation, timing) {
      const { decode: convert } = await codecs[implementation]();
      const results = makePackets(maxPayload);
      const sizeOf = ({ topic, payload }) => topic.length + payload.length;
      return timeConversions({ inputs: results.map(bytesOf), results, convert, sizeOf, comparable: fieldsOf }, timing);
    },
  },
  {
    name: `mqtt-encode-${size}`,
    description: 'the same by encodeBytes',
    implementations: Object.keys(codecs),
    comparisons: [cpuTarget('ours', ['mqtt-packet'], 0.7)],
    async measure(implementation, timing) {
      const { encode: convert } = await codecs[implementation]();
      const inputs = makePackets(maxPayload);
      const [sizeOf, comparable] = [(bytes) => bytes.length, (bytes) => Buffer.from(bytes)];
      return timeConversions({ inputs, results: inputs.map(bytesOf), convert, sizeOf, comparable }, timing);
    },
  },
];

// V8 keeps a typed array of up to 64 bytes in its heap. A longer buffer costs ten times as much to allocate.
export const mqttRows = [...rowsFor(50, 24), ...rowsFor(170, 263)];
