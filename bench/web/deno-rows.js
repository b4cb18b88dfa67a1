// The byte tools on Deno's own connections and files, against its plain calls.
/* global Deno */
import { ByteReader } from 'byob-streams/bytes';
import { fromDenoReader } from 'byob-streams/deno';
import { decodeFrames, takeFrames } from './frames.js';
import { checkFrames, PAYLOADS } from './payloads.js';
import { jobRow } from './row.js';

const KiB = 1024;
const connect = ({ framesPort }) => Deno.connect({ hostname: '127.0.0.1', port: framesPort });

async function loopOverReads(server) {
  const conn = await connect(server);
  const check = checkFrames('frames-1k');
  const buffer = new Uint8Array(256 * KiB);
  for (let held = 0, count; (count = await conn.read(buffer.subarray(held))) !== null;) {
    const end = held + count;
    const start = takeFrames(buffer, 0, end, check);
    buffer.copyWithin(0, start, end);
    held = end - start;
  }
  check.end();
  conn.close();
}

/** @param read Reads the frames of a connection, and leaves it closed. */
function connectionRow(name, way, target, read) {
  return jobRow({
    name,
    description: `a frame of 1 KiB from TCP, by ${way} or by a conn.read loop with 256 KiB`,
    count: PAYLOADS['frames-1k'].count,
    targets: { loop: target },
    jobs: { ours: async (server) => read(await connect(server), checkFrames('frames-1k')), loop: loopOverReads },
  });
}

/** Makes a file of `size` bytes, which is removed at the exit. All but `bytes`, which come last, is a hole. */
function temporaryFile(size, bytes) {
  const path = Deno.makeTempFileSync();
  addEventListener('unload', () => Deno.removeSync(path));
  Deno.truncateSync(path, size - bytes.length);
  Deno.writeFileSync(path, bytes, { append: true });
  return path;
}

const HASHED_KIB = 32 * KiB;

async function prepareHashing() {
  const { createHash } = await import('node:crypto');
  const bytes = new Uint8Array(HASHED_KIB * KiB).map((_, index) => index % 251);
  return {
    createHash,
    path: temporaryFile(bytes.length, bytes),
    digest: createHash('sha256').update(bytes).digest('hex'),
  };
}

/** @param feed Passes all of a file to a hash, and leaves it closed. */
const hashBy =
  (feed) =>
  async ({ createHash, path, digest }) => {
    const hash = createHash('sha256');
    await feed(await Deno.open(path), hash);
    if (hash.digest('hex') !== digest) throw new Error('The digest is wrong');
  };

async function feedByReads(read, hash) {
  const buffer = new Uint8Array(64 * KiB);
  for (let count; (count = await read(buffer));) hash.update(buffer.subarray(0, count));
}

function hashRow(name, way, targets, feed) {
  const loop = (file, hash) => feedByReads((view) => file.read(view), hash).then(() => file.close());
  return jobRow({
    name,
    description: `a KiB of a file that is hashed, by ${way} or by a file.read loop, with 64 KiB`,
    count: HASHED_KIB,
    targets,
    prepare: prepareHashing,
    jobs: { ours: hashBy(feed), loop: hashBy(loop) },
  });
}

/** @param readLast Resolves with the last byte of a file of the given size, and leaves it closed. */
const skipBy = (fileName, readLast) => async (files) => {
  const { path, size } = files[fileName];
  for (let turn = 0; turn < 20; turn++) {
    if ((await readLast(await Deno.open(path), size)) !== 7) throw new Error('The last byte is wrong');
  }
};

async function lastBySkip(file, size) {
  const reader = new ByteReader(fromDenoReader(file));
  await reader.skip(size - 1);
  const [last] = await reader.readExactly(1);
  await reader.cancel();
  return last;
}

async function lastBySeek(file, size) {
  const last = new Uint8Array(1);
  await file.seek(size - 1, Deno.SeekMode.Start);
  await file.read(last);
  file.close();
  return last[0];
}

const fileSkip = jobRow({
  name: 'file-skip',
  description: 'the last byte of a file of 1 GiB, by skip or by seek, and by skip in a file of 1 MiB',
  count: 20,
  // The time must not grow with the size.
  targets: { 'ours-1MiB': 0.8 },
  prepare() {
    const fileOf = (size) => ({ size, path: temporaryFile(size, Uint8Array.of(7)) });
    return { large: fileOf(KiB ** 3), small: fileOf(KiB ** 2) };
  },
  jobs: {
    ours: skipBy('large', lastBySkip),
    seek: skipBy('large', lastBySeek),
    'ours-1MiB': skipBy('small', lastBySkip),
  },
});

export const denoRows = [
  connectionRow('conn-readable', 'conn.readable', 0.7, (conn, check) => decodeFrames(conn.readable, check)),
  connectionRow('conn-reader', 'fromDenoReader', 0.85, async (conn, check) => {
    await decodeFrames(fromDenoReader(conn), check);
    conn.close();
  }),
  hashRow('file-hash', 'readInto', { loop: 0.95 }, (file, hash) => {
    const reader = new ByteReader(fromDenoReader(file));
    return feedByReads((view) => reader.readInto(view), hash);
  }),
  hashRow('file-hash-chunks', 'for await', undefined, async (file, hash) => {
    for await (const chunk of fromDenoReader(file)) hash.update(chunk);
  }),
  fileSkip,
];
