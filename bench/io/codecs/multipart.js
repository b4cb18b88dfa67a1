// A form with one large file, whose chunks are checked and dropped. Ours is the parser of examples/multipart-server.js.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { PatternCheck } from '../../harness/pattern.js';
import { HOST, withPeer } from '../peer.js';
import { cpuTarget, timeEach } from '../protocols/cpu.js';
import { cutIntoChunks } from './chunks.js';
import { FILE_MIB, FORM_TYPE, makeForm } from './form.js';

const headers = { 'content-type': FORM_TYPE };

const byBusboy = (create) => (source, onChunk) =>
  once(
    source.pipe(create()).on('file', (_, file) => file.on('data', onChunk)),
    'finish',
  );

/** Each resolves to a function that passes the chunks of the files in a Readable to `onChunk`. */
const parsers = {
  async ours() {
    const { readParts } = await import('../../../examples/multipart-server.js');
    return async (source, onChunk) => {
      for await (const { body } of readParts(source, FORM_TYPE)) for await (const chunk of body) onChunk(chunk);
    };
  },
  async busboy() {
    const { default: busboy } = await import('busboy');
    return byBusboy(() => busboy({ headers }));
  },
  async 'fastify-busboy'() {
    const { Busboy } = await import('@fastify/busboy');
    return byBusboy(() => new Busboy({ headers }));
  },
};

function row(name, description, time) {
  return {
    name,
    description,
    implementations: Object.keys(parsers),
    comparisons: [cpuTarget('ours', ['busboy'], 1), cpuTarget('ours', ['fastify-busboy'])],
    async measure(implementation, timing) {
      const parse = await parsers[implementation]();
      async function receive(source, thorough) {
        const check = new PatternCheck(thorough);
        await parse(source, (chunk) => check.take(chunk));
        check.end(FILE_MIB * 2 ** 20);
      }
      return time(receive, timing);
    },
  };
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

export const multipartRows = [
  row('multipart-http', `each MiB of a ${FILE_MIB} MiB upload to a server of node:http`, overHttp),
  row('multipart-memory', 'the same from a Readable in memory', inMemory),
];
