// What can be relied on in a Writable. Kinds are known by their members, so that none of their modules has to be loaded.
import type { Writable } from 'node:stream';

/** Whether `write` is the one of Node's Writable, of an HTTP message or of readable-stream, which always call back. */
export function alwaysCallsBack(writable: Writable): boolean {
  let owner = writable;
  while (owner !== null && !Object.hasOwn(owner, 'write')) owner = Object.getPrototypeOf(owner);
  if (owner === null || owner === writable) return false;
  return Object.hasOwn(owner, 'setDefaultEncoding') || Object.hasOwn(owner, 'setHeader');
}

/** Whether this is the process's stdout or stderr, which others go on writing to. */
export function isStandardStream(writable: Writable): boolean {
  return writable === process.stdout || writable === process.stderr;
}

/** Whether this is a socket, a file, a zlib stream or HTTP over a socket. Any other Writable may transfer its chunks. */
export function neverTransfers(writable: Writable): boolean {
  const { bytesWritten } = ((writable as { socket?: unknown }).socket ?? writable) as { bytesWritten?: unknown };
  return typeof bytesWritten === 'number' || 'rstCode' in writable;
}
