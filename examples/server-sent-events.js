// Reads server-sent events from `fetch`, which unlike EventSource can POST and set headers. Runs in browsers too.
//
//   const response = await fetch(url, { headers: { accept: 'text/event-stream' } });
//   for await (const { type, data } of serverSentEvents(response)) console.log(type, data);
import { ByteReader } from 'byob-streams/bytes';

/**
 * @typedef {object} ServerSentEvent
 * @property {string} type
 * @property {string} data
 * @property {string} lastEventId What to send as the header Last-Event-ID when reconnecting.
 * @property {number | undefined} retry How many milliseconds to wait before reconnecting, once the server has said so.
 */

const LINE = { loneCr: true, requireDelimiter: true };
const [LF, CR] = [0x0a, 0x0d];

/**
 * Waits for one line, and takes along all the whole lines behind it.
 * @param {import('byob-streams/bytes').ByteCursor} input
 */
function readLines(input) {
  const first = input.readLine(LINE);
  const rest = input.peekView(input.remaining);
  // A CR in the last byte may be half of a CRLF.
  const length = rest.findLastIndex((byte, index) => byte === LF || (byte === CR && index < rest.length - 1)) + 1;
  const lines = input.readText(length).replaceAll('\r\n', '\n').replaceAll('\r', '\n').split('\n');
  return [first].concat(lines.slice(0, -1));
}

/**
 * Each call reads all the lines that have arrived, and returns the events that they complete.
 * @returns {import('byob-streams/bytes').Decoder<ServerSentEvent[]>}
 */
function eventsDecoder() {
  let type = '';
  let data = /** @type {string | undefined} */ (undefined);
  let lastEventId = '';
  let retry = /** @type {number | undefined} */ (undefined);

  /** @param {string} line */
  function readField(line) {
    const colon = line.indexOf(':');
    const name = colon < 0 ? line : line.slice(0, colon);
    const value = line.slice(name.length + (line[colon + 1] === ' ' ? 2 : 1));
    if (name === 'data') data = data === undefined ? value : `${data}\n${value}`;
    else if (name === 'event') type = value;
    else if (name === 'id' && !value.includes('\0')) lastEventId = value;
    else if (name === 'retry' && /^\d+$/.test(value)) retry = Number(value);
  }

  return (input) => {
    const events = [];
    for (const line of readLines(input)) {
      if (line !== '') {
        readField(line);
      } else {
        if (data !== undefined) events.push({ type: type || 'message', data, lastEventId, retry });
        type = '';
        data = undefined;
      }
    }
    return events;
  };
}

/** @param {Response} response */
async function* eventBatches(response) {
  const reader = new ByteReader(response);
  try {
    if (!response.ok) throw new Error(`Cannot read events: the status is ${response.status}.`);
    yield* reader.messages(eventsDecoder());
  } catch (error) {
    // The format says to drop an event that the end of the stream cuts short.
    if (/** @type {{ code?: string }} */ (error)?.code !== 'ERR_UNEXPECTED_END') throw error;
  } finally {
    // This rejects only if the body has failed, which the loop reports.
    await reader.cancel().catch(() => {});
  }
}

/**
 * Iterates over the events of a response. Leaving the loop early stops the download.
 * A generator that yields each event would be shorter, but costs about as much as reading the event does.
 * @param {Response} response
 * @returns {AsyncIterableIterator<ServerSentEvent>}
 */
export function serverSentEvents(response) {
  const batches = eventBatches(response);
  /** @type {IteratorResult<ServerSentEvent[], void>} */
  let batch = { done: false, value: [] };
  let index = 0;
  let nextBatch = /** @type {Promise<void> | undefined} */ (undefined);

  async function fetchBatch() {
    batch = await batches.next().finally(() => (nextBatch = undefined));
    index = 0;
  }

  /** @returns {Promise<IteratorResult<ServerSentEvent, void>>} */
  function next() {
    if (batch.done) return Promise.resolve(batch);
    if (index < batch.value.length) return Promise.resolve({ done: false, value: batch.value[index++] });
    return (nextBatch ??= fetchBatch()).then(next);
  }

  return {
    next,
    async return() {
      await batches.return();
      return (batch = { done: true, value: undefined });
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
