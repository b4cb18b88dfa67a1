// A form with one large file. Ours is the parser of examples/multipart-server.js.
import { once } from 'node:events';
import { createReadStream, createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { devNull, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { PatternCheck } from '../../harness/pattern.js';
import { HOST, withPeer } from '../peer.js';
import { cpuTarget, timeEach } from '../protocols/cpu.js';
import { cutIntoChunks } from './chunks.js';
import { FILE_MIB, FORM_TYPE, makeForm } from './form.js';

const FILE_BYTES = FILE_MIB * 2 ** 20;
const headers = { 'content-type': FORM_TYPE };

async function loadOurs(readBody) {
  const { readParts } = await import('../../../examples/multipart-server.js');
  const { ByteReader } = await import('byob-streams/bytes');
  const { toFile } = await import('byob-streams/node');
  return {
    async read(source, onChunk) {
      for await (const { body } of readParts(source, FORM_TYPE)) await readBody(body, onChunk, ByteReader);
    },
    async store(source, path) {
      for await (const { body } of readParts(source, FORM_TYPE)) await body.pipeTo(toFile(path));
    },
  };
}

async function readIntoOneBuffer(body, onChunk, ByteReader) {
  const [reader, buffer] = [new ByteReader(body), new Uint8Array(64 * 1024)];
  for (let length; (length = await reader.readInto(buffer)) > 0;) onChunk(buffer, length);
}

/** Each chunk is the caller's to keep, and so is allocated. Those of busboy are views of the source's chunks. */
async function readChunks(body, onChunk) {
  for await (const chunk of body) onChunk(chunk);
}

function byBusboy(create) {
  async function parse(source, handleFile) {
    let handled;
    await once(source.pipe(create().on('file', (_, file) => (handled = handleFile(file)))), 'finish');
    await handled;
  }
  return {
    read: (source, onChunk) => parse(source, (file) => once(file.on('data', onChunk), 'end')),
    store: (source, path) => parse(source, (file) => pipeline(file, createWriteStream(path))),
  };
}

/** Each resolves to `read(source, onChunk)` and `store(source, path)`, for the file of the form in a Readable. */
const parsers = {
  ours: () => loadOurs(readIntoOneBuffer),
  'ours-for-await': () => loadOurs(readChunks),
  busboy: () => import('busboy').then(({ default: busboy }) => byBusboy(() => busboy({ headers }))),
  'fastify-busboy': () => import('@fastify/busboy').then(({ Busboy }) => byBusboy(() => new Busboy({ headers }))),
};

async function checkAndDrop(parser, source, thorough) {
  const check = new PatternCheck(thorough);
  await parser.read(source, (chunk, length) => check.take(chunk, length));
  check.end(FILE_BYTES);
}

/** Timed runs write to the null device, so that the disk does not hide the parsers. */
async function store(parser, source, thorough) {
  if (!thorough) return parser.store(source, devNull);
  const folder = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  try {
    await parser.store(source, join(folder, 'upload'));
    const check = new PatternCheck(true);
    for await (const chunk of createReadStream(join(folder, 'upload'))) check.take(chunk);
    check.end(FILE_BYTES);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function overHttp(receive, timing) {
  const server = createServer();
  await once(server.listen(0, HOST), 'listening');
  return withPeer((peer) => {
    async function run(thorough) {
      const posted = peer.connect(server.address().port, 'postForm');
      const [request, response] = await once(server, 'request');
      await receive(request, thorough);
      response.end();
      await posted;
    }
    return timeEach(FILE_MIB, run, timing);
  });
}

function inMemory(receive, timing) {
  const chunks = cutIntoChunks(makeForm());
  function readable() {
    let index = 0;
    return new Readable({
      read() {
        this.push(chunks[index++] ?? null);
      },
    });
  }
  return timeEach(FILE_MIB, (thorough) => receive(readable(), thorough), timing);
}

function row(name, description, time, consume, implementations = Object.keys(parsers)) {
  return {
    name,
    description,
    implementations,
    comparisons: ['ours', 'ours-for-await'].flatMap((ours) => [
      cpuTarget(ours, ['busboy'], 1),
      cpuTarget(ours, ['fastify-busboy']),
    ]),
    async measure(implementation, timing) {
      const parser = await parsers[implementation]();
      return time((source, thorough) => consume(parser, source, thorough), timing);
    },
  };
}

export const multipartRows = [
  row('multipart-to-file', `each MiB of an upload of ${FILE_MIB} MiB to node:http, piped to a file`, overHttp, store, [
    'ours',
    'busboy',
    'fastify-busboy',
  ]),
  row('multipart-http', 'the same, checked and dropped', overHttp, checkAndDrop),
  row('multipart-memory', 'the same, from a Readable in memory', inMemory, checkAndDrop),
];
