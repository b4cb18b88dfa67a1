/**
 * A Uint8Array whose memory is not shared, which is what many platform functions demand. From TypeScript 5.7 on this is
 * `Uint8Array<ArrayBuffer>`. Older versions cannot compile that spelling, and see a plain `Uint8Array`.
 */
export type ByteChunk = ReturnType<Uint8Array['slice']>;
