// Byte-order marks, and the encoding that a stream has declared by one.
import { withCode } from '../../base/errors.js';
import { dataError } from '../errors.js';
import { type Encoding, UTF16BE, UTF16LE, UTF8 } from './text.js';

export interface ByteOrderMark {
  readonly bytes: readonly number[];
  /** It is undefined for UTF-32, which no TextDecoder knows. */
  readonly encoding: Encoding | undefined;
}

/** The mark of UTF-32LE begins with that of UTF-16LE, and so comes first. */
const MARKS: ByteOrderMark[] = [
  { bytes: [0xff, 0xfe, 0, 0], encoding: undefined },
  { bytes: [0, 0, 0xfe, 0xff], encoding: undefined },
  { bytes: [0xff, 0xfe], encoding: UTF16LE },
  { bytes: [0xfe, 0xff], encoding: UTF16BE },
  { bytes: [0xef, 0xbb, 0xbf], encoding: UTF8 },
];

/**
 * Returns the byte-order mark with which the text from `start` to `end` begins. If `isWhole` is false, that may be a
 * mark of which only a part has arrived.
 * @param named The encoding that the caller has named. In that encoding, the mark of UTF-32 may be text.
 * @throws If the mark is that of UTF-32.
 */
export function findMark(
  bytes: Uint8Array,
  start: number,
  end: number,
  isWhole: boolean,
  named: Encoding,
): ByteOrderMark | undefined {
  if (start < end && bytes[start] !== 0 && bytes[start] < 0xef) return undefined;
  const mark = MARKS.find(
    (candidate) =>
      candidate.bytes.every((byte, index) => (start + index < end ? bytes[start + index] === byte : !isWhole)) &&
      (candidate.encoding !== undefined || (candidate.bytes[0] === 0 ? named === UTF8 : named !== UTF16LE)),
  );
  if (mark === undefined || mark.encoding !== undefined || start + mark.bytes.length > end) return mark;
  const cause = 'it has the byte-order mark of UTF-32, which is not supported. Save it as UTF-8 or UTF-16';
  throw withCode('ERR_ENCODING_NOT_SUPPORTED', dataError('decode the text', cause, 0, RangeError));
}

/** The encoding of a stream whose mark has been read and dropped, so that later readers cannot see it. */
export interface Declaration {
  readonly encoding: Encoding;
  /** Whether the mark lies before the stream, as it does for a body. The stream's own first bytes are then text. */
  readonly isInherited: boolean;
}

/** Each key stands for a stream, whoever holds its lock. */
export const declarations = new WeakMap<object, Declaration>();

/**
 * What holds for the unread bytes of `stream` as a text of their own. UTF-8 is not passed on, so that they can have
 * another `encoding`, or a mark.
 * @param isAtStart Whether they are all of its bytes, and so still have the mark.
 */
export function declarationOfRest(stream: object, isAtStart: boolean): Declaration | undefined {
  const declared = declarations.get(stream);
  if (declared === undefined || declared.encoding === UTF8) return undefined;
  return isAtStart ? declared : { encoding: declared.encoding, isInherited: true };
}

/** Lets `part`, which gets the unread bytes of `whole`, be decoded as UTF-16 if that is. */
export function inheritEncoding(whole: object, isAtStart: boolean, part: object): void {
  const declared = declarationOfRest(whole, isAtStart);
  if (declared !== undefined) declarations.set(part, declared);
}
