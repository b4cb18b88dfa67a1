import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { close, createReadStream, createWriteStream, open, read } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { PatternCheck } from '../../harness/pattern.js';
import { loadApi } from '../ends.js';
import { readers, VIEW_SIZE } from '../readers.js';
import { ratioTo } from '../report.js';
import { MiB, patternChunks, timeFileTransfers, timeTransfers } from '../transfers.js';

const FILE_SIZE = 512 * MiB;
const RECORD_SIZE = 16;

/** Feeds a hash in place of a PatternCheck, and compares the digest with that of the pattern. */
class HashCheck {
  static #digests = new Map();
  #hash = createHash('sha256');

  take(chunk, length = chunk.length) {
    this.#hash.update(length === chunk.length ? chunk : chunk.subarray(0, length));
  }

  /** The first transfer of a size, a warm-up, computes the digest that all of them must have. */
  end(bytes) {
    if (!HashCheck.#digests.has(bytes)) {
      const expected = createHash('sha256');
      for (const chunk of patternChunks(bytes)) expected.update(chunk);
      HashCheck.#digests.set(bytes, expected.digest('hex'));
    }
    if (this.#hash.digest('hex') !== HashCheck.#digests.get(bytes)) throw new Error('Wrong hash');
  }
}

async function readByFsRead(path, check, bytes) {
  const fd = await promisify(open)(path);
  const buffer = Buffer.alloc(VIEW_SIZE);
  await new Promise((resolve, reject) => {
    const next = () => read(fd, buffer, 0, VIEW_SIZE, null, onRead);
    const onRead = (error, length) => {
      if (error) return reject(error);
      if (length === 0) return resolve();
      check.take(buffer, length);
      next();
    };
    next();
  });
  await promisify(close)(fd);
  check.end(bytes);
}

async function iterate(stream, check, bytes) {
  for await (const chunk of stream) check.take(chunk);
  check.end(bytes);
}

const fileReaders = { ...readers, 'ours-for-await': iterate, 'for-await': iterate };

/** Times `jobs[implementation](path, bytes, thorough, api)`. */
function fileJobs(jobs, size = FILE_SIZE) {
  return {
    implementations: Object.keys(jobs),
    async measure(implementation, timing) {
      const api = await loadApi(implementation);
      return timeFileTransfers((...args) => jobs[implementation](...args, api), timing, size);
    },
  };
}

/** A job for each way to read a stream, which passes the bytes to `makeCheck(thorough)`. */
function readingJobs(makeCheck) {
  return Object.fromEntries(
    Object.entries(fileReaders).map(([name, reader]) => [
      name,
      (path, bytes, thorough, api) => reader(api.fromFile(path), makeCheck(thorough), bytes, api),
    ]),
  );
}

/** Checking the copy and deleting it are not timed. */
function copyJob(copy) {
  return async (path, bytes, thorough, api) => {
    const target = `${path}.copy`;
    await copy(path, target, api);
    return async () => {
      await readers.data(createReadStream(target), new PatternCheck(thorough), bytes);
      await rm(target);
    };
  };
}

function collectJob(collect) {
  return async (source, bytes, thorough, api) => {
    const check = new PatternCheck(thorough);
    check.take(await collect(source, api));
    check.end(bytes);
  };
}

const recordJobs = {
  async ours(path, bytes, thorough, { ByteReader, fromFile }) {
    const check = new PatternCheck(thorough);
    const reader = new ByteReader(fromFile(path));
    const record = new Uint8Array(RECORD_SIZE);
    while ((await reader.readInto(record)) === RECORD_SIZE) check.take(record);
    check.end(bytes);
  },

  async read(path, bytes, thorough) {
    const check = new PatternCheck(thorough);
    const readable = createReadStream(path).on('readable', () => {
      for (let record; (record = readable.read(RECORD_SIZE)) !== null;) check.take(record);
    });
    await once(readable, 'end');
    check.end(bytes);
  },
};

const skipJobs = {
  async ours(path, bytes, _thorough, { ByteReader, fromFile }) {
    const reader = new ByteReader(fromFile(path));
    const counts = [await reader.skip(bytes), await reader.skip(1)];
    if (counts[0] !== bytes || counts[1] !== 0) throw new Error(`Skipped ${counts.join(' and ')} bytes of ${bytes}`);
  },
};

/** The row gives the time of one skip, which should not depend on the size of the file. */
function skipRow(name, size, comparisons) {
  return {
    name,
    description: `open a file of ${size / MiB} MiB, skip all of it, and close it`,
    comparisons,
    ...fileJobs(skipJobs, size),
  };
}

async function* chunksOf(bytes) {
  yield* patternChunks(bytes);
}

const hasStreamIter = process.allowedNodeEnvironmentFlags.has('--experimental-stream-iter');

async function measureCollectChunks(implementation, timing) {
  const api = await loadApi(implementation);
  const collect = implementation === 'ours' ? api.toBytes : (await import('node:stream/iter')).bytes;
  const job = collectJob((chunks) => collect(chunks));
  return timeTransfers((bytes, thorough) => job(chunksOf(bytes), bytes, thorough), timing, 64 * MiB);
}

export const files = {
  name: 'files',
  title: "Whole jobs on a cached file of 512 MiB, against Node's own streams",
  figures: { speed: 'MiB/s', cpu: 'CPU ms per GiB', time: 'ms per job' },
  timeLimit: 90_000,
  rows: [
    {
      name: 'file-hash',
      description: 'SHA-256, in pieces of 64 KiB',
      comparisons: [ratioTo('data', 'speed', { atLeast: 1.25 })],
      ...fileJobs(readingJobs(() => new HashCheck())),
    },
    {
      name: 'file-read',
      description: 'reading alone; fs-read is a bare fs.read loop',
      comparisons: [ratioTo('data', 'speed', { atLeast: 2.5 })],
      ...fileJobs({
        ...readingJobs((thorough) => new PatternCheck(thorough)),
        'fs-read': (path, bytes, thorough) => readByFsRead(path, new PatternCheck(thorough), bytes),
      }),
    },
    {
      name: 'file-copy',
      description: 'fromFile(a).pipeTo(toFile(b))',
      comparisons: [ratioTo('pipeline', 'speed', { atLeast: 1.8 })],
      ...fileJobs({
        ours: copyJob((from, to, { fromFile, toFile }) => fromFile(from).pipeTo(toFile(to))),
        pipeline: copyJob((from, to) => pipeline(createReadStream(from), createWriteStream(to))),
      }),
    },
    {
      name: 'file-records',
      description: 'records of 16 bytes from a file of 48 MiB, by readInto against read(16)',
      comparisons: [ratioTo('read', 'speed', { atLeast: 1 })],
      ...fileJobs(recordJobs, 48 * MiB),
    },
    skipRow('file-skip-small', MiB, []),
    skipRow('file-skip', FILE_SIZE, [ratioTo('ours', 'time', { row: 'file-skip-small', atMost: 2 })]),
    {
      name: 'file-to-bytes',
      description: 'toBytes of a file, against readFile',
      comparisons: [ratioTo('read-file', 'speed', { atLeast: 1 })],
      ...fileJobs({
        ours: collectJob((path, { fromFile, toBytes }) => toBytes(fromFile(path))),
        'read-file': collectJob((path) => readFile(path)),
      }),
    },
    {
      name: 'chunks-to-bytes',
      description: 'toBytes of 64 MiB of chunks from an async generator, against node:stream/iter',
      implementations: hasStreamIter ? ['ours', 'stream-iter'] : ['ours'],
      comparisons: [ratioTo('stream-iter', 'speed', { atLeast: 1 })],
      measure: measureCollectChunks,
    },
  ],
};
