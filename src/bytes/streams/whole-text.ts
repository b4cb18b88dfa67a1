// Decodes all the bytes of a stream as one text.
import { partOf } from '../../base/views.js';
import { type Declaration, findMark } from '../decode/marks.js';
import { createDecoder, type Encoding, invalidText } from '../decode/text.js';

/** The slices in which an invalid byte is looked for. */
const SLICE = 4096;

export interface WholeTextOptions {
  readonly named: Encoding;
  readonly fatal: boolean;
  readonly ignoreBOM: boolean;
}

/**
 * A byte-order mark is dropped, and wins over the named encoding.
 * @param declared What a mark that an earlier reader has met said.
 */
export function decodeWholeText(
  bytes: Uint8Array,
  { named, fatal, ignoreBOM }: WholeTextOptions,
  declared: Declaration | undefined,
): string {
  const mark = ignoreBOM || declared?.isInherited ? undefined : findMark(bytes, 0, bytes.length, true, named);
  const encoding = ignoreBOM ? named : (mark?.encoding ?? declared?.encoding ?? named);
  const text = encoding.decode(bytes, mark?.bytes.length ?? 0, bytes.length, fatal);
  if (text === undefined) throw invalidText(encoding, 0, ` at its byte ${findInvalid(bytes, encoding)}`);
  return text;
}

/** Returns the index of the byte at which `bytes` turn out to be invalid, or their length if they end inside a character. */
function findInvalid(bytes: Uint8Array, encoding: Encoding): number {
  // A decoder that has failed cannot go back, so the first pass finds the slice and the second the byte.
  const scan = (bytewiseFrom: number): number => {
    const decoder = createDecoder(encoding.name, true);
    let index = 0;
    try {
      for (let length; index < bytes.length; index += length) {
        length = index < bytewiseFrom ? Math.min(SLICE, bytes.length - index) : 1;
        decoder.decode(partOf(bytes, index, length), { stream: true });
      }
    } catch {
      // The bytes from `index` on are the invalid ones.
    }
    return index;
  };
  return scan(scan(Infinity));
}
