import { mustBe } from '../base/errors.js';

const utf8Decoders: TextDecoder[] = [];

/** The encoding that a byte-order mark at the start of `bytes` names. */
export function markedEncoding(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined;
}

function invalidText(encoding: string, cause: unknown): Error {
  const message = `Cannot decode the text: it is not valid ${encoding}. Give toText() the right \`encoding\`, or leave out \`fatal\` to get U+FFFD.`;
  return Object.assign(new TypeError(message, { cause }), { code: 'ERR_ENCODING_INVALID_ENCODED_DATA' });
}

/** Keeps a byte-order mark, as U+FEFF. */
export function decodeUtf8(bytes: Uint8Array, fatal: boolean): string {
  const decoder = (utf8Decoders[+fatal] ??= new TextDecoder('utf-8', { fatal, ignoreBOM: true }));
  try {
    return decoder.decode(bytes);
  } catch (error) {
    throw error instanceof TypeError ? invalidText('utf-8', error) : error;
  }
}

/** Checks `label` now, and returns a function that decodes a whole text. A byte-order mark wins over the label. */
export function textDecoderFor(label: string | undefined, fatal: boolean): (bytes: Uint8Array) => string {
  let fallback: string;
  try {
    fallback = new TextDecoder(label).encoding;
  } catch {
    throw mustBe('The option `encoding`', "a label that this runtime's TextDecoder knows", label, RangeError);
  }
  return (bytes) => {
    const marked = markedEncoding(bytes);
    const encoding = marked ?? fallback;
    if (encoding === 'utf-8') return decodeUtf8(marked === undefined ? bytes : bytes.subarray(3), fatal);
    const decoder = new TextDecoder(encoding, { fatal });
    try {
      // In one step, some versions of Node decode windows-1252 as Latin-1, and so lose the euro sign and curly quotes.
      return decoder.decode(bytes, { stream: true }) + decoder.decode();
    } catch (error) {
      throw fatal ? invalidText(encoding, error) : error;
    }
  };
}
