// The messages of the protocol rows. Both processes make them: one to send, the other to check what has arrived.

/** A peer repeats a cycle of different messages that is about this long. */
const CYCLE_BYTES = 2 ** 20;

function cycleOf(size, message) {
  return Array.from({ length: Math.ceil(CYCLE_BYTES / size) }, (_, index) => message(index));
}

export function toFrame(body) {
  const prefix = Buffer.alloc(4);
  prefix.writeUInt32BE(body.length);
  return Buffer.concat([prefix, body]);
}

/** For each format, a `cycle` of messages of `size` bytes, and how to `encode` one. */
export const formats = {
  frames: {
    cycle: (size) => cycleOf(size, (index) => Buffer.alloc(size).map((_, at) => (index * 7 + at) % 251)),
    encode: toFrame,
  },
  lines: {
    // The size includes the LF.
    cycle: (size) => cycleOf(size, (index) => `${index} GET /index.html 200 `.padEnd(size - 1, `${index},`)),
    encode: (line) => Buffer.from(`${line}\n`),
  },
};
