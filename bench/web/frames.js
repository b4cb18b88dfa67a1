// Readers of frames with a 32-bit length.
import { ByteReader } from 'byob-streams/bytes';

const frameView = (input) => input.readView(input.readUint32());

export async function decodeFrames(source, check) {
  await new ByteReader(source).decodeEach(frameView, check.take);
  check.end();
}

const lengthAt = (bytes, at) => (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];

/** Passes on the whole frames from `start` to `end`, and returns where the rest starts. */
export function takeFrames(bytes, start, end, check) {
  while (end - start >= 4) {
    const next = start + 4 + lengthAt(bytes, start);
    if (next > end) break;
    check.take(bytes.subarray(start + 4, next));
    start = next;
  }
  return start;
}

/** The plain loop over a native stream. It copies only a frame that is split between chunks. */
export async function loopOverChunks(stream, check) {
  const reader = stream.getReader();
  const split = new Uint8Array(2048);
  let held = 0;
  for (let result; !(result = await reader.read()).done;) {
    const chunk = result.value;
    let start = 0;
    while (held > 0 && start < chunk.length) {
      const part = chunk.subarray(start, start + 4 + (held < 4 ? 0 : lengthAt(split, 0)) - held);
      split.set(part, held);
      start += part.length;
      held += part.length;
      held -= takeFrames(split, 0, held, check);
    }
    if (held > 0) continue;
    start = takeFrames(chunk, start, chunk.length, check);
    split.set(chunk.subarray(start));
    held = chunk.length - start;
  }
  check.end();
}
