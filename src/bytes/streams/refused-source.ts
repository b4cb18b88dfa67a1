import { mustBe } from '../../base/errors.js';

/** What to pass in place of an object that has a certain member. The first match counts. */
const ADVICE: readonly (readonly [member: string, advice: string])[] = [
  ['byteLength', '[bytes], an array that holds it'],
  ['then', 'what it resolves with'],
  ['decodeEach', 'its takeRest()'],
  ['releaseLock', 'its stream, after releaseLock()'],
  ['readInto', 'it to createByteStream() first'],
  ['getFile', 'what its getFile() resolves with'],
  ['createReadStream', 'it to fromFile() of byob-streams/node first'],
  ['read', 'it to fromDenoReader() of byob-streams/deno first'],
  ['readable', 'its `readable`'],
  ['stdout', 'its `stdout`'],
];

/** The error for a value that is no source of bytes. For the usual mistakes, it says what to pass. */
export function refusedSource(value: any): Error {
  const expected = 'a readable stream or an iterable of chunks, a Blob, a Response, a Request or null';
  const error = mustBe('The source', expected, value);
  const advice =
    typeof value === 'string' ? 'new Blob([text])' : ADVICE.find(([member]) => member in Object(value))?.[1];
  return advice === undefined ? error : new TypeError(`${error.message} Pass ${advice}.`);
}
