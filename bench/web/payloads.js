// What the server sends, and what a reader must find in it.

/** Each has a number of messages, and a function that makes the bytes of one. */
export const PAYLOADS = {
  lines: { count: 100_000, message: (index) => encode(`${JSON.stringify(record(index))}\n`) },
  events: {
    count: 50_000,
    message: (index) => encode(`id: ${index}\nevent: update\ndata: ${JSON.stringify(record(index))}\n\n`),
  },
  'frames-32': { count: 500_000, message: (index) => frame(index, 32) },
  'frames-1k': { count: 64_000, message: (index) => frame(index, 1024) },
  small: { count: 2000, message: (index) => Uint8Array.of(index) },
};

const encode = (text) => new TextEncoder().encode(text);

/** About 100 bytes as JSON. One in 16 has characters that are not ASCII. */
function record(id) {
  const city = id % 16 === 0 ? 'Zürich' : 'Lisbon';
  return { id, city, status: 'delivered', tags: ['parcel', 'priority'], weight: (id * 37) % 10_000 };
}

/** A 32-bit length, and a body whose first and last byte are the lowest of `index`. */
function frame(index, length) {
  const bytes = new Uint8Array(4 + length).fill(index, 4);
  new DataView(bytes.buffer).setUint32(0, length);
  return bytes;
}

/** Follows the messages of a payload. `isRight` says whether a message is the one with a given index. */
function checkOf(payload, isRight) {
  let index = 0;
  return {
    take(message) {
      if (!isRight(message, index)) throw new Error(`Message ${index} of ${payload} is wrong`);
      index++;
    },
    end() {
      if (index !== PAYLOADS[payload].count) throw new Error(`Received ${index} messages of ${payload}`);
    },
  };
}

/** The text is not parsed as JSON, which would hide the differences between the readers. */
const isRecord = (text, index) => {
  const lastDigitOfWeight = text.charCodeAt(text.length - 2) - 0x30;
  return text.charCodeAt(0) === 0x7b && lastDigitOfWeight === (index * 37) % 10;
};
const isBody = (body, index) => body[0] === (index & 0xff) && body[body.length - 1] === (index & 0xff);

export const checkRecords = (payload) => checkOf(payload, isRecord);
export const checkFrames = (payload) => checkOf(payload, isBody);
