// A pipelined Redis client that speaks RESP2. The commands of one turn leave in one write.
//
//   const redis = await connectRedis({ host: '127.0.0.1', port: 6379 });
//   const [, value] = await Promise.all([redis.send('SET', 'key', 'value'), redis.send('GET', 'key')]);
//   await redis.close();
import { ByteReader, ByteWriter } from 'byob-streams/bytes';
import { connect } from 'byob-streams/node';

/** @import { ByteCursor, Decoder } from 'byob-streams/bytes' */
/** @typedef {string | number | bigint | null | Error | unknown[]} Reply */
/** @typedef {{ resolve(reply: Reply): void, reject(error: unknown): void, next?: Command }} Command */

const [SIMPLE, ERROR, INTEGER, BULK, ARRAY] = Buffer.from('+-:$*');
const [CR, MINUS, ZERO] = Buffer.from('\r-0');
const WHOLE_LINE = { requireDelimiter: true };

/**
 * Reads the decimal length of a string or an array, and the CRLF after it. -1 stands for null.
 * @param {ByteCursor} input
 */
function readLength(input) {
  let byte = input.readUint8();
  if (byte === MINUS && input.readLine(WHOLE_LINE) === '1') return -1;
  let length = 0;
  do {
    const digit = byte - ZERO;
    if (digit < 0 || digit > 9) throw new Error('Redis sent a length that is not a number');
    length = length * 10 + digit;
  } while ((byte = input.readUint8()) !== CR);
  input.skip(1);
  return length;
}

/**
 * Each call reads one value, so a long array that arrives in pieces is never read twice.
 * @returns {Decoder<Reply>}
 */
export function replyDecoder() {
  /** @type {{ items: Reply[], length: number }[]} The arrays that lack items, the innermost last. */
  const unfinished = [];
  return (input) => {
    const type = input.readUint8();
    /** @type {Reply} */
    let value;
    if (type === BULK) {
      const length = readLength(input);
      value = length < 0 ? null : input.readText(length);
      if (length >= 0) input.skip(2);
    } else if (type === ARRAY) {
      const length = readLength(input);
      if (length > 0) return void unfinished.push({ items: [], length });
      value = length < 0 ? null : [];
    } else if (type === SIMPLE) {
      value = input.readLine(WHOLE_LINE);
    } else if (type === INTEGER) {
      const digits = input.readLine(WHOLE_LINE);
      value = Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits);
    } else if (type === ERROR) {
      value = new Error(input.readLine(WHOLE_LINE));
    } else {
      throw new Error(`Redis sent a reply of the unknown type ${type}`);
    }

    // All reads have succeeded, so now the state may change.
    while (unfinished.length > 0) {
      const { items, length } = unfinished[unfinished.length - 1];
      if (items.push(value) < length) return undefined;
      unfinished.pop();
      value = items;
    }
    return value;
  };
}

/** @param {import('byob-streams/node').ConnectOptions} options */
export async function connectRedis(options) {
  const connection = await connect({ noDelay: true, ...options });
  const reader = new ByteReader(connection.readable);
  const writer = new ByteWriter(connection.writable);
  /** @type {Command | undefined} The commands that await a reply, as a linked list. */
  let oldest;
  /** @type {Command | undefined} */
  let newest;

  /** @param {Reply} reply */
  function settle(reply) {
    if (!oldest) throw new Error(`Redis sent a reply to no command: ${reply}`);
    if (reply instanceof Error) oldest.reject(reply);
    else oldest.resolve(reply);
    oldest = oldest.next;
    if (!oldest) newest = undefined;
  }

  /** @param {unknown} error */
  function fail(error) {
    for (; oldest; oldest = oldest.next) oldest.reject(error);
    // Later commands fail too, because their writes throw this error.
    return writer.abort(error).catch(() => {});
  }

  const ended = reader.decodeEach(replyDecoder(), settle).then(() => fail(new Error('The connection is closed')), fail);

  /**
   * Sends a command, and resolves with its reply. An error reply rejects.
   * @param {...(string | number)} words
   * @returns {Promise<Reply>}
   */
  function send(...words) {
    return new Promise((resolve, reject) => {
      if (words.length === 0) throw new TypeError('A command needs a name');
      let text = `*${words.length}\r\n`;
      for (const word of words) text += `$${Buffer.byteLength(`${word}`)}\r\n${word}\r\n`;
      writer.writeText(text);
      const command = { resolve, reject, next: undefined };
      if (newest) newest.next = command;
      else oldest = command;
      newest = command;
    });
  }

  /** Closes the connection after the replies to the commands so far. */
  async function close() {
    await Promise.allSettled([send('QUIT'), ended]);
  }

  return { send, close };
}
