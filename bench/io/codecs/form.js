// The form of the multipart rows. Both processes make it: one to send, the other to read from memory.
import { patternBlocks } from '../../harness/pattern.js';

export const FILE_MIB = 48;
const BOUNDARY = '----WebKitFormBoundary7MA4YWxkTrZu0gW4';
export const FORM_TYPE = `multipart/form-data; boundary=${BOUNDARY}`;

/** One file of the pattern's pseudo-random bytes. */
export function makeForm() {
  return Buffer.concat([
    Buffer.from(`--${BOUNDARY}\r\nContent-Disposition: form-data; name="file"; filename="video.bin"\r\n`),
    Buffer.from('Content-Type: application/octet-stream\r\n\r\n'),
    Buffer.alloc(FILE_MIB * 2 ** 20, Buffer.concat(patternBlocks())),
    Buffer.from(`\r\n--${BOUNDARY}--\r\n`),
  ]);
}
