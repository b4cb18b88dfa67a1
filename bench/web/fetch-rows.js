// The byte tools on downloads and Blobs, against what one would write without them.
import { ByteReader, toBytes, toByteStream } from 'byob-streams/bytes';
import { createParser } from 'eventsource-parser';
import { serverSentEvents } from '../../examples/server-sent-events.js';
import { decodeFrames, loopOverChunks } from './frames.js';
import { checkFrames, checkRecords, PAYLOADS } from './payloads.js';
import { jobRow } from './row.js';

const download = ({ origin }, payload) => fetch(`${origin}/${payload}`);

async function forEachChunk(stream, onChunk) {
  const reader = stream.getReader();
  for (let result; !(result = await reader.read()).done;) onChunk(result.value);
}

const forEachText = ({ body }, onText) => forEachChunk(body.pipeThrough(new TextDecoderStream()), onText);

/** Each of `readers` gets a download of `payload` and a function to call with each record. */
function recordRow(payload, description, targets, readers) {
  const jobOf = (read) => async (server) => {
    const check = checkRecords(payload);
    await read(await download(server, payload), check.take);
    check.end();
  };
  const jobs = Object.fromEntries(Object.entries(readers).map(([name, read]) => [name, jobOf(read)]));
  return jobRow({ name: payload, description, count: PAYLOADS[payload].count, targets, jobs });
}

const lines = recordRow(
  'lines',
  'a line of NDJSON, by decodeEach or by TextDecoderStream and split',
  { split: 0.9 },
  {
    ours: ({ body }, onLine) => new ByteReader(body).decodeEach((input) => input.readLine(), onLine),
    split(response, onLine) {
      let rest = '';
      return forEachText(response, (text) => {
        const parts = (rest + text).split('\n');
        rest = parts.pop();
        for (const line of parts) onLine(line);
      });
    },
  },
);

const events = recordRow(
  'events',
  'a server-sent event, by the example or by eventsource-parser',
  { 'eventsource-parser': 0.7 },
  {
    async ours(response, onData) {
      for await (const { data } of serverSentEvents(response)) onData(data);
    },
    'eventsource-parser': (response, onData) =>
      forEachText(response, createParser({ onEvent: ({ data }) => onData(data) }).feed),
  },
);

const frames = jobRow({
  name: 'frames',
  description: 'a frame of 32 B, by decodeEach or by a loop that copies only split frames',
  count: PAYLOADS['frames-32'].count,
  targets: { loop: 0.9 },
  jobs: {
    ours: async (server) => decodeFrames((await download(server, 'frames-32')).body, checkFrames('frames-32')),
    loop: async (server) => loopOverChunks((await download(server, 'frames-32')).body, checkFrames('frames-32')),
  },
});

/** @param respond Makes a Response of the small payload, given the server and those bytes. */
function smallBodyRow(name, description, count, respond) {
  const bytes = Uint8Array.from({ length: PAYLOADS.small.count }, (_, index) => index);
  const jobOf = (collect) => async (server) => {
    for (let turn = 0; turn < count; turn++) {
      const body = await collect(await respond(server, bytes));
      if (body.length !== bytes.length || body.at(-1) !== bytes.at(-1)) throw new Error('A body is wrong');
    }
  };
  const jobs = {
    ours: jobOf(toBytes),
    arrayBuffer: jobOf(async (response) => new Uint8Array(await response.arrayBuffer())),
    'ours-body': jobOf((response) => toBytes(response.body)),
  };
  return jobRow({ name, description, count, targets: { arrayBuffer: 0.75 }, jobs });
}

const MiB = 2 ** 20;
const EDGE = 512;

/** Its bytes are all 1, except that the last is 2. */
function largeBlob(mebibytes) {
  const part = new Blob([new Uint8Array(MiB).fill(1)]);
  return new Blob([...Array(mebibytes).fill(part), Uint8Array.of(2)]);
}

function checkEdges(head, tail) {
  if (head.length + tail.length !== 2 * EDGE || head[0] !== 1 || tail.at(-1) !== 2) throw new Error('An edge is wrong');
}

const blobEdges = jobRow({
  name: 'blob-edges',
  description: 'the head and the tail of a Blob of 256 MiB, by skip or by slice',
  count: 20,
  targets: { slice: 0.2 },
  prepare: () => largeBlob(256),
  jobs: {
    async ours(blob) {
      for (let turn = 0; turn < 20; turn++) {
        const reader = new ByteReader(blob);
        const head = await reader.readExactly(EDGE);
        await reader.skip(blob.size - 2 * EDGE);
        checkEdges(head, await reader.readExactly(EDGE));
      }
    },
    async slice(blob) {
      const read = async (...range) => new Uint8Array(await blob.slice(...range).arrayBuffer());
      for (let turn = 0; turn < 20; turn++) checkEdges(await read(0, EDGE), await read(-EDGE));
    },
  },
});

const readWhole = (open) => async (blob) => {
  let length = 0;
  await forEachChunk(open(blob), (chunk) => (length += chunk.length));
  if (length !== blob.size) throw new Error(`Received ${length} bytes of ${blob.size}`);
};

const blobWhole = jobRow({
  name: 'blob-whole',
  description: 'a KiB of a Blob of 32 MiB that is read to its end, by toByteStream or by its stream()',
  count: 32 * 1024,
  prepare: () => largeBlob(32),
  jobs: { ours: readWhole(toByteStream), stream: readWhole((blob) => blob.stream()) },
});

export const fetchRows = [
  lines,
  events,
  frames,
  smallBodyRow(
    'small-downloads',
    'a download of 2 kB, by toBytes of the Response or of its body, or by arrayBuffer',
    20,
    (server) => download(server, 'small'),
  ),
  smallBodyRow(
    'small-bodies',
    'the same for a Response that is made in memory',
    200,
    (_, bytes) => new Response(bytes),
  ),
  blobEdges,
  blobWhole,
];
