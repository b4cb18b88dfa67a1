// A WebSocket server (RFC 6455) that sends every message back. It listens on loopback, and has no extensions.
//
//   node examples/websocket-server.js [PORT]
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { ByteReader, ByteWriter, decodeBytes, encodeBytes } from 'byob-streams/bytes';
import { createServer } from 'byob-streams/node';

/** @import { ByteCursor, ByteOutput } from 'byob-streams/bytes' */
/** @typedef {{ isFinal: boolean, opcode: number, mask: Uint8Array, payload: Uint8Array }} Frame */

const [CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG] = [0, 1, 2, 8, 9, 10];
const [PROTOCOL_ERROR, INVALID_DATA, TOO_BIG] = [1002, 1007, 1009];
const MAX_MESSAGE = 8 * 1024 * 1024;
const MAX_FRAGMENTS = 4096;

/** Is thrown to end the conversation, with the status and the reason for the last frame. */
class Closure extends Error {
  /** @param {number | undefined} status */
  constructor(status, reason = '') {
    super(reason);
    this.status = status;
  }
}

/** @param {ByteCursor} input */
function decodeRequest(input) {
  const nextLine = () => input.readLine({ requireDelimiter: true, ignoreBOM: true });
  const requestLine = nextLine();
  const headers = new Map();
  for (let line; (line = nextLine()) !== '';) {
    const [field, ...rest] = line.split(':');
    const [name, value] = [field.toLowerCase(), rest.join(':').trim()];
    headers.set(name, headers.has(name) ? `${headers.get(name)}, ${value}` : value);
  }
  return { requestLine, headers };
}

/** @type {(output: ByteOutput, status: string, headers: string[]) => void} */
function encodeResponse(output, status, headers) {
  output.writeText(`HTTP/1.1 ${status}\r\n${headers.join('\r\n')}\r\n\r\n`);
}

/**
 * Answers the HTTP request, and resolves to whether the connection is now a WebSocket.
 * @param {ByteReader} reader
 * @param {ByteWriter} writer
 */
async function upgrade(reader, writer) {
  /** @type {(status: string, ...headers: string[]) => false} */
  function refuse(status, ...headers) {
    encodeResponse(writer, status, [...headers, 'Connection: close', 'Content-Length: 0']);
    return false;
  }

  const request = await reader
    .decode(decodeRequest, { maxBytes: 8192, signal: AbortSignal.timeout(10_000) })
    .catch((error) => {
      if (error.code !== 'ERR_LIMIT_EXCEEDED') throw error;
      return refuse('431 Request Header Fields Too Large');
    });
  if (!request) return false;
  const { requestLine, headers } = request;
  if (!/^GET \S+ HTTP\/1\.1$/.test(requestLine) || !headers.has('host')) return refuse('400 Bad Request');
  const key = headers.get('sec-websocket-key');
  const isUpgrade =
    /\bupgrade\b/i.test(headers.get('connection')) &&
    /^websocket$/i.test(headers.get('upgrade')) &&
    /^[A-Za-z\d+/]{22}==$/.test(key) &&
    headers.get('sec-websocket-version') === '13';
  const offer = ['Upgrade: websocket', 'Connection: Upgrade'];
  if (!isUpgrade) return refuse('426 Upgrade Required', ...offer, 'Sec-WebSocket-Version: 13');
  const accept = createHash('sha1').update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest('base64');
  encodeResponse(writer, '101 Switching Protocols', [...offer, `Sec-WebSocket-Accept: ${accept}`]);
  return true;
}

/**
 * The payload is borrowed and still masked: a decoder may run again, so it changes no bytes.
 * @param {ByteCursor} input
 * @returns {Frame}
 */
function decodeFrame(input) {
  const first = input.readUint8();
  const second = input.readUint8();
  const isFinal = (first & 0x80) !== 0;
  const opcode = first & 0x0f;
  let length = second & 0x7f;
  if ((first & 0x70) !== 0) throw new Closure(PROTOCOL_ERROR, 'A reserved bit is set');
  if ((second & 0x80) === 0) throw new Closure(PROTOCOL_ERROR, 'A client must mask its frames');
  if (opcode >= CLOSE && !isFinal) throw new Closure(PROTOCOL_ERROR, 'A control frame is fragmented');
  if (opcode >= CLOSE && length > 125) throw new Closure(PROTOCOL_ERROR, 'A control frame is too long');
  if (length === 126) length = input.readUint16();
  else if (length === 127) length = Number(input.readBigUint64());
  if (length > MAX_MESSAGE) throw new Closure(TOO_BIG, 'The message is too long');
  return { isFinal, opcode, mask: input.readView(4), payload: input.readView(length) };
}

/**
 * @param {ByteOutput} output
 * @param {number} opcode
 * @param {Uint8Array} payload
 */
function encodeFrame(output, opcode, payload) {
  const { length } = payload;
  output.writeUint8(0x80 | opcode);
  if (length < 126) output.writeUint8(length);
  else if (length < 65536) output.writeUint8(126).writeUint16(length);
  else output.writeUint8(127).writeBigUint64(BigInt(length));
  output.writeBytes(payload);
}

/** @param {Frame} frame */
function unmask({ mask, payload }) {
  for (let index = 0; index < payload.length; index++) payload[index] ^= mask[index & 3];
}

/**
 * Returns the answer to a client's close frame, which repeats its status.
 * @param {Uint8Array} payload
 */
function answerClose(payload) {
  if (payload.length === 0) return new Closure(undefined);
  const status = payload.length < 2 ? 0 : decodeBytes(payload, (input) => input.readUint16());
  const isDefined = status >= 1000 && status <= 1014 && ![1004, 1005, 1006].includes(status);
  if (!isDefined && (status < 3000 || status > 4999)) return new Closure(PROTOCOL_ERROR, 'The status is not valid');
  return isUtf8(payload.subarray(2)) ? new Closure(status) : new Closure(INVALID_DATA, 'The reason is not UTF-8');
}

/**
 * Returns the function that handles the frames of one connection.
 * @param {ByteWriter} writer
 */
function echoTo(writer) {
  /** @type {{ opcode: number, fragments: Uint8Array[], length: number } | undefined} */
  let unfinished;

  /** @type {(opcode: number, payload: Uint8Array) => void} */
  function onMessage(opcode, payload) {
    if (opcode === TEXT && !isUtf8(payload)) throw new Closure(INVALID_DATA, 'The text is not UTF-8');
    encodeFrame(writer, opcode, payload);
  }

  /** @param {Frame} frame */
  function onFragment({ isFinal, opcode, payload }) {
    const message = (unfinished ??= { opcode, fragments: [], length: 0 });
    message.length += payload.length;
    // The payload is only borrowed, so what is kept is a copy.
    const count = message.fragments.push(new Uint8Array(payload));
    if (message.length > MAX_MESSAGE || count > MAX_FRAGMENTS) throw new Closure(TOO_BIG, 'The message is too long');
    if (!isFinal) return;
    unfinished = undefined;
    onMessage(message.opcode, Buffer.concat(message.fragments));
  }

  return (/** @type {Frame} */ frame) => {
    const { isFinal, opcode, payload } = frame;
    const fitsHere = unfinished ? opcode === CONTINUATION : opcode === TEXT || opcode === BINARY;
    unmask(frame);
    if (fitsHere && isFinal && !unfinished) onMessage(opcode, payload);
    else if (fitsHere) onFragment(frame);
    else if (opcode === PING) encodeFrame(writer, PONG, payload);
    else if (opcode === CLOSE) throw answerClose(payload);
    else if (opcode !== PONG) throw new Closure(PROTOCOL_ERROR, `The opcode ${opcode} is not expected here`);
    // While this promise is pending, nothing more is read from a client that does not read its answers.
    return (writer.desiredSize ?? 0) > 0 ? undefined : writer.ready;
  };
}

/** @param {import('byob-streams/node').Connection} connection */
async function serve(connection) {
  const reader = new ByteReader(connection.readable);
  const writer = new ByteWriter(connection.writable);
  try {
    if (await upgrade(reader, writer)) await reader.decodeEach(decodeFrame, echoTo(writer));
  } catch (error) {
    // Any other error resets the connection, and the server emits it as 'connectionError'.
    if (!(error instanceof Closure)) throw error;
    const { status, message } = error;
    const payload = encodeBytes((output) => status && output.writeUint16(status).writeText(message));
    encodeFrame(writer, CLOSE, payload);
  }
  await connection.close();
}

export const createEchoServer = () => createServer({ noDelay: true }, serve);

if (realpathSync(process.argv[1] ?? '.') === import.meta.filename) {
  const server = createEchoServer();
  server.on('connectionError', (error) => console.error(`websocket-server: ${error.message}`));
  server.listen(Number(process.argv[2] ?? 0), '127.0.0.1', () => {
    console.log(`Listening on ws://127.0.0.1:${server.address().port}`);
  });
}
