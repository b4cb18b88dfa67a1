// Takes forms of the type multipart/form-data (RFC 7578), and stores their files in a folder while they arrive. It
// answers with a list of the parts, and listens on loopback.
//
//   node examples/multipart-server.js FOLDER [PORT]
//   curl -F title=Notes -F file=@README.md http://127.0.0.1:PORT
import { randomUUID } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { ByteReader, toText } from 'byob-streams/bytes';
import { fromNodeReadable, toFile } from 'byob-streams/node';

/** @import { ByteCursor, BytesInput } from 'byob-streams/bytes' */

const DASH = 0x2d;
const CRLF = Uint8Array.of(0x0d, 0x0a);
const LIMITS = { parts: 100, fieldBytes: 64 * 1024, formBytes: 1024 ** 3 };

/** @param {string} message */
const badForm = (message) => Object.assign(new Error(message), { code: 'ERR_BAD_FORM' });
/** @param {string} message */
const tooLarge = (message) => Object.assign(new RangeError(message), { code: 'ERR_LIMIT_EXCEEDED' });
const STATUSES = new Map(Object.entries({ ERR_BAD_FORM: 400, ERR_UNEXPECTED_END: 400, ERR_LIMIT_EXCEEDED: 413 }));

/**
 * Returns the parameters of a header such as `form-data; name="a"`. Some clients escape a quote with a backslash. Browsers
 * send it as %22 and leave backslashes alone, so a value that makes no sense with escapes is taken as it stands.
 * @param {string} header
 */
function parametersOf(header) {
  const parameters = new Map();
  const pattern = /;\s*([\w*-]+)=(?:"((?:[^"\\]|\\.)*)"\s*(?=;|$)|"([^"]*)"|([^;\s]*))/g;
  for (const [, name, escaped, quoted, plain] of header.matchAll(pattern)) {
    parameters.set(name.toLowerCase(), escaped?.replace(/\\(["\\])/g, '$1') ?? quoted ?? plain);
  }
  return parameters;
}

/**
 * Decodes what follows a boundary: the headers of a part, or the `--` that ends the form, for which it returns null.
 * @param {ByteCursor} input
 */
function decodePartHeader(input) {
  if (input.peekView(2).every((byte) => byte === DASH)) {
    input.skip(2);
    return null;
  }
  const nextLine = () => input.readLine({ requireDelimiter: true });
  if (nextLine().trim() !== '') throw badForm('Text follows a boundary.');
  const headers = new Map();
  for (let line; (line = nextLine()) !== '';) {
    const [name, ...value] = line.split(':');
    headers.set(name.toLowerCase(), value.join(':').trim());
  }
  const parameters = parametersOf(headers.get('content-disposition') ?? '');
  const name = parameters.get('name');
  if (name === undefined) throw badForm('A part has no name.');
  return { name, filename: parameters.get('filename'), type: headers.get('content-type') ?? 'text/plain' };
}

/**
 * Yields the parts of a form. Each has its `body` as a stream, which is skipped if the loop goes on without reading it.
 * @param {BytesInput} source
 * @param {string} contentType
 */
export async function* readParts(source, contentType) {
  const reader = new ByteReader(source);
  try {
    const boundary = /^multipart\/form-data\s*;/i.test(contentType) && parametersOf(contentType).get('boundary');
    if (!boundary) throw badForm('The type must be multipart/form-data, with a boundary.');
    const delimiter = Buffer.from(`\r\n--${boundary}`);
    const boundaryLine = delimiter.subarray(CRLF.length);
    // The first boundary needs no line break before it. With one, it is found like the others.
    reader.unshift(CRLF);
    await reader.takeUntil(delimiter).cancel();
    while (await reader.ready()) {
      const header = await reader.decode(decodePartHeader, { maxBytes: 8192 });
      if (!header) return;
      // A part may have no body at all. The empty line after its headers was then the start of the delimiter.
      if (boundaryLine.equals(await reader.peek(boundaryLine.length))) reader.unshift(CRLF);
      const body = reader.takeUntil(delimiter);
      yield { ...header, body };
      if (!body.locked) await body.cancel();
    }
    throw badForm('The form ends before its last boundary.');
  } finally {
    // For a server's request, this discards the rest and keeps the connection for the answer.
    reader.cancel().catch(() => {});
  }
}

/**
 * Resolves to a list of the fields and the stored files. If the form fails, none of its files stays.
 * @param {ReturnType<typeof readParts>} parts
 * @param {string} folder
 * @param {typeof LIMITS} limits
 */
async function storeForm(parts, folder, limits) {
  /** @type {{ name: string, value?: string, filename?: string, type?: string, storedAs?: string }[]} */
  const entries = [];
  try {
    for await (const { name, filename, type, body } of parts) {
      if (entries.length === limits.parts) throw tooLarge(`The form has more than ${limits.parts} parts.`);
      if (filename === undefined) {
        entries.push({ name, value: await toText(body, { maxBytes: limits.fieldBytes, ignoreBOM: true }) });
        continue;
      }
      // The sender chooses `filename`, which may be "../../.profile". So it is only reported, and never used as a path.
      const storedAs = randomUUID();
      // An atomic file appears only once it is whole.
      await body.pipeTo(toFile(join(folder, storedAs), { atomic: true }));
      entries.push({ name, filename, type, storedAs });
    }
    return entries;
  } catch (error) {
    for (const { storedAs } of entries) if (storedAs) await rm(join(folder, storedAs), { force: true });
    throw error;
  }
}

/**
 * @param {string} folder
 * @param {typeof LIMITS} [limits]
 */
export function createUploadServer(folder, limits = LIMITS) {
  const server = createServer(async (request, response) => {
    /** @type {(status: number, value: unknown) => void} */
    const answer = (status, value) =>
      void response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value));
    try {
      // Node ends the body at this length, so it bounds all the files together.
      const length = request.headers['content-length'];
      if (length === undefined) return answer(411, { error: 'The request must have a Content-Length.' });
      if (Number(length) > limits.formBytes) throw tooLarge(`The form has more than ${limits.formBytes} bytes.`);
      const parts = readParts(fromNodeReadable(request), request.headers['content-type'] ?? '');
      answer(200, await storeForm(parts, folder, limits));
    } catch (/** @type {any} */ error) {
      const status = STATUSES.get(error.code);
      // Any other error may name a path, and so is not for the client.
      answer(status ?? 500, { error: status ? error.message : 'The form could not be stored.' });
      server.emit('uploadError', error);
    }
  });
  return server;
}

if (realpathSync(process.argv[1] ?? '.') === import.meta.filename) {
  const [folder, port = 0] = process.argv.slice(2);
  if (folder === undefined) {
    console.error('Usage: node examples/multipart-server.js FOLDER [PORT]');
    process.exit(2);
  }
  const server = createUploadServer(folder);
  server.on('uploadError', (error) => console.error(`multipart-server: ${error.message}`));
  server.listen(Number(port), '127.0.0.1', () => {
    const address = /** @type {import('node:net').AddressInfo} */ (server.address());
    console.log(`Listening on http://127.0.0.1:${address.port}`);
  });
}
