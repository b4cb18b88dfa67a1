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
  let data = /** @type {string | undefined} */ (undefined);
  let lastEventId = '';
  let retry = /** @type {number | undefined} */ (undefined);
  return (input) => {
    const line = input.readLine(LINE);
    if (line === '') {
      const event = data === undefined ? undefined : { type: type || 'message', data, lastEventId, retry };
      type = '';
      data = undefined;
      return event;
    }

    const colon = line.indexOf(':');
    const name = colon < 0 ? line : line.slice(0, colon);
    const value = line.slice(name.length + (line[colon + 1] === ' ' ? 2 : 1));
    if (name === 'data') data = data === undefined ? value : `${data}\n${value}`;
    else if (name === 'event') type = value;
    else if (name === 'id' && !value.includes('\0')) lastEventId = value;
    else if (name === 'retry' && /^\d+$/.test(value)) retry = Number(value);
    return undefined;
  };
}

/**
 * Iterates over the events of a response. Leaving the loop early stops the download.
 * An async generator would be shorter, but would take longer to pass an event on than the decoder takes to read it.
 * @param {Response} response
 * @returns {AsyncIterableIterator<ServerSentEvent>}
 */
export function serverSentEvents(response) {
  const reader = new ByteReader(response);
  const events = reader.messages(eventDecoder());

  async function stop() {
    await events.return?.();
    // This rejects only if the body has failed, which `next` reports.
    await reader.cancel().catch(() => {});
    return /** @type {const} */ ({ done: true, value: undefined });
  }

  /** @param {Error & { code?: string }} error */
  async function fail(error) {
    const end = await stop();
    // The format says to drop an event that the end of the stream cuts short.
    if (error?.code === 'ERR_UNEXPECTED_END') return end;
    throw error;
  }

  const { ok, status } = response;
  return {
    next: () => (ok ? events.next().catch(fail) : fail(new Error(`Cannot read events: the status is ${status}.`))),
    return: stop,
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
