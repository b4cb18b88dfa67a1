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

/**
 * Each call reads one line. A blank line ends an event, and the others return `undefined`: a part of a message.
 * @returns {import('byob-streams/bytes').Decoder<ServerSentEvent>}
 */
function eventDecoder() {
  let type = '';
  let data = '';
  let lastEventId = '';
  let retry = /** @type {number | undefined} */ (undefined);
  return (input) => {
    const line = input.readLine(LINE);
    if (line === '') {
      const event = data === '' ? undefined : { type: type || 'message', data: data.slice(0, -1), lastEventId, retry };
      type = data = '';
      return event;
    }

    const colon = line.indexOf(':');
    const name = colon < 0 ? line : line.slice(0, colon);
    const value = line.slice(name.length + (line[colon + 1] === ' ' ? 2 : 1));
    if (name === 'data') data += `${value}\n`;
    else if (name === 'event') type = value;
    else if (name === 'id' && !value.includes('\0')) lastEventId = value;
    else if (name === 'retry' && /^\d+$/.test(value)) retry = Number(value);
    return undefined;
  };
}

/**
 * Yields the events of a response. Leaving the loop early stops the download.
 * @param {Response} response
 */
export async function* serverSentEvents(response) {
  const reader = new ByteReader(response.body ?? []);
  try {
    if (!response.ok) throw new Error(`Cannot read events: the status is ${response.status}.`);
    yield* reader.messages(eventDecoder());
  } catch (error) {
    // The format says to drop an event that the end of the stream cuts short.
    if (/** @type {{ code?: string }} */ (error)?.code !== 'ERR_UNEXPECTED_END') throw error;
  } finally {
    // This rejects only if the body has failed, which the loop reports.
    await reader.cancel().catch(() => {});
  }
}
