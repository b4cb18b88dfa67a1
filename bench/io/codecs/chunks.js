const CHUNK = 64 * 1024;

/** Cuts `bytes` as a busy socket would. */
export function cutIntoChunks(bytes) {
  return Array.from({ length: Math.ceil(bytes.length / CHUNK) }, (_, at) =>
    bytes.subarray(at * CHUNK, (at + 1) * CHUNK),
  );
}
