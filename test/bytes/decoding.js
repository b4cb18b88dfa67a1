// Ways to decode a whole stream, which must all give the same messages.
import { ByteReader } from 'byob-streams/bytes';
import { cut, latin1 } from './sources.js';

export const raw = (text) => new Uint8Array(Buffer.from(text, 'latin1'));
export const hex = (text) => new Uint8Array(Buffer.from(text.replaceAll(' ', ''), 'hex'));

/** A message is a length of one byte, and that many bytes of text. */
export const word = (input) => input.readText(input.readUint8());

/** Each passes every message of `reader` to `onMessage`, and waits for what that returns. */
export const WAYS = {
  async decode(reader, decoder, onMessage, options) {
    for (let message; (message = await reader.decode(decoder, options)) !== undefined;) await onMessage(message);
  },
  decodeEach: (reader, decoder, onMessage, options) => reader.decodeEach(decoder, onMessage, options),
  async messages(reader, decoder, onMessage, options) {
    for await (const message of reader.messages(decoder, options)) await onMessage(message);
  },
};

/** Resolves with the messages of `reader`, the error that ended them if one did, and the bytes that were left unread. */
export async function outcomeOf(reader, decoder, way = WAYS.decodeEach) {
  const outcome = { messages: [] };
  try {
    await way(reader, decoder, (message) => void outcome.messages.push(message));
  } catch (error) {
    outcome.error = error;
  }
  outcome.rest = '';
  try {
    for await (const chunk of reader.take(2 ** 40)) outcome.rest += latin1(chunk);
  } catch {
    // The stream ends before so many bytes, or has failed.
  }
  return outcome;
}

/** Decodes `bytes` whole and in chunks of 1, 2 and 3 bytes. Returns the outcome, after checking that all agree. */
export async function decodeCut(expect, bytes, decoder, options) {
  const outcomes = [];
  for (const size of [bytes.length, 1, 2, 3]) {
    const { error, ...outcome } = await outcomeOf(new ByteReader(cut(bytes, [size]), options), decoder);
    outcomes.push(error ? { ...outcome, error: [String(error), error.code].filter(Boolean).join(' ') } : outcome);
  }
  for (const outcome of outcomes) expect(outcome).toEqual(outcomes[0]);
  return outcomes[0];
}
