import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { PatternCheck } from '../harness/pattern.js';
import { timePerChunk } from '../harness/timing.js';
import { implementations, loadStreams } from '../implementations.js';
import { enqueuingSource, KiB, readQueuedByob } from './workloads.js';

const PAGE_LINES = 4096;

async function loadOurs() {
  return { ...(await loadStreams('ours')), ByteReader: (await import('byob-streams/bytes')).ByteReader };
}

async function readQueuedInto({ ByteReader, ReadableStream }, count, thorough) {
  const reader = new ByteReader(new ReadableStream(enqueuingSource(count * 64, 64 * KiB)));
  const check = new PatternCheck(thorough);
  const view = new Uint8Array(64);
  for (let length; (length = await reader.readInto(view)) > 0;) check.take(view, length);
  check.end(count * 64);
}

/** A page of log lines of 30 to 100 bytes, every sixteenth with characters beyond ASCII, cut without regard to them. */
function makePage() {
  const lines = Array.from({ length: PAGE_LINES }, (_, index) => {
    const path = `/${'segment/'.repeat(index % 9)}${index % 16 === 0 ? 'größe-東京' : 'index'}`;
    return `${100_000 + index} GET ${path} 200 ${(index * 7919) % 100_000} ms`;
  });
  const bytes = new TextEncoder().encode(`${lines.join('\n')}\n`);
  const chunks = [];
  for (let start = 0; start < bytes.length; start += 64 * KiB) chunks.push(bytes.subarray(start, start + 64 * KiB));
  return { lines, chunks };
}

/** Gives `count` lines as newly allocated chunks, then null, and checks the lines that come back. */
class Text {
  #page;
  #count;
  #thorough;
  #chunksSent = 0;
  #linesSeen = 0;

  constructor(page, count, thorough) {
    this.#page = page;
    this.#count = count;
    this.#thorough = thorough;
  }

  nextChunk() {
    const { chunks } = this.#page;
    if (this.#chunksSent === (this.#count / PAGE_LINES) * chunks.length) return null;
    return chunks[this.#chunksSent++ % chunks.length].slice();
  }

  take(line) {
    const expected = this.#page.lines[this.#linesSeen++ % PAGE_LINES];
    if (this.#thorough ? line !== expected : line.length !== expected.length) {
      throw new Error(`Received "${line}" in place of "${expected}"`);
    }
  }

  end() {
    if (this.#linesSeen !== this.#count) throw new Error(`Received ${this.#linesSeen} lines of ${this.#count}`);
  }
}

async function linesByByteReader({ ByteReader, ReadableStream }, text) {
  const stream = new ReadableStream({
    type: 'bytes',
    pull(controller) {
      const chunk = text.nextChunk();
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    },
  });
  const reader = new ByteReader(stream);
  for (let line; (line = await reader.readLine()) !== null;) text.take(line);
  text.end();
}

async function linesByReadline(text) {
  const input = new Readable({
    read() {
      this.push(text.nextChunk());
    },
  });
  for await (const line of createInterface({ input, crlfDelay: Infinity })) text.take(line);
  text.end();
}

export const bytes = {
  name: 'bytes',
  title: 'ByteReader, ns per read or line',
  rows: [
    {
      name: 'read-into',
      description: 'readInto() of 64 bytes from queued chunks of 64 KiB; the peers use read(view)',
      implementations,
      target: 3,
      async measure(implementation, timing) {
        const [streams, run] =
          implementation === 'ours'
            ? [await loadOurs(), readQueuedInto]
            : [await loadStreams(implementation), readQueuedByob];
        return { cost: await timePerChunk((count, thorough) => run(streams, count, thorough), timing) };
      },
    },
    {
      name: 'read-line',
      description: 'readLine() on log lines in chunks of 64 KiB',
      implementations: ['ours', 'readline'],
      target: 1,
      async measure(implementation, timing) {
        const read = implementation === 'ours' ? linesByByteReader.bind(null, await loadOurs()) : linesByReadline;
        const page = makePage();
        return {
          cost: await timePerChunk((count, thorough) => read(new Text(page, count, thorough)), timing, PAGE_LINES),
        };
      },
    },
  ],
};
