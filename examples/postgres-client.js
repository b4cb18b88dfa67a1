// A PostgreSQL client for simple queries, with trust authentication. Queries may overlap, and are answered in order.
//
//   const db = await connectPostgres({ host: '127.0.0.1', port: 5432, user: 'postgres' });
//   const [{ rows }] = await db.query('SELECT 1 AS one');
//   await db.close();
import { ByteReader, ByteWriter } from 'byob-streams/bytes';
import { connect } from 'byob-streams/node';

/** @import { ByteCursor } from 'byob-streams/bytes' */
/** @typedef {{ tag: string, rows: Record<string, unknown>[] }} Result The outcome of one statement. */

/** Every message starts with its length, which counts its own four bytes. */
const LENGTH = /** @type {const} */ ({ size: 4, includesPrefix: true });
const PROTOCOL_3 = 0x30000;

/** @type {Record<number, (text: string) => unknown>} By type: bool, int2, int4, float4, float8. Others stay text. */
const PARSERS = { 16: (text) => text === 't', 21: Number, 23: Number, 700: Number, 701: Number };

/** @param {ByteCursor} input */
function readString(input) {
  const text = input.readText(input.distanceTo('\0'));
  input.skip(1);
  return text;
}

/** @param {ByteCursor} frame */
function readColumn(frame) {
  const name = readString(frame);
  frame.skip(6); // The table and the position in it.
  const parse = PARSERS[frame.readUint32()] ?? String;
  frame.skip(8); // The type's size and modifier, and the format.
  return { name, parse };
}

/** @param {ByteCursor} frame */
function readError(frame) {
  /** @type {Record<string, string>} */
  const fields = {};
  while (frame.peekUint8() !== 0) fields[frame.readText(1)] = readString(frame);
  return Object.assign(new Error(fields.M), { code: fields.C });
}

/** @param {{ host: string, port: number, user: string, database?: string }} options */
export async function connectPostgres({ host, port, user, database = user }) {
  const connection = await connect({ host, port, noDelay: true });
  const reader = new ByteReader(connection.readable);
  const writer = new ByteWriter(connection.writable);
  /** @type {{ resolve(results: Result[]): void, reject(error: unknown): void }[]} */
  const waiting = [];
  /** @type {() => Promise<Result[]>} */
  const nextAnswer = () => new Promise((resolve, reject) => waiting.push({ resolve, reject }));

  // The answer that is being read.
  let columns = /** @type {ReturnType<typeof readColumn>[]} */ ([]);
  let emptyRow = /** @type {Result['rows'][0]} */ ({});
  let rows = /** @type {Result['rows']} */ ([]);
  let results = /** @type {Result[]} */ ([]);
  let error = /** @type {Error | undefined} */ (undefined);

  /**
   * What to do with each type of message. `readFrame` runs these once, on a whole message, so they may change state.
   * @type {Record<string, (frame: ByteCursor) => void>}
   */
  const handlers = {
    R(frame) {
      if (frame.readUint32() !== 0) throw new Error('The server wants a password, but this client has only trust');
    },
    T(frame) {
      columns = Array.from({ length: frame.readUint16() }, () => readColumn(frame));
      emptyRow = Object.fromEntries(columns.map(({ name }) => [name, null]));
    },
    D(frame) {
      frame.skip(2); // The number of columns.
      const row = { ...emptyRow };
      for (const { name, parse } of columns) {
        const length = frame.readInt32();
        if (length >= 0) row[name] = parse(frame.readText(length));
      }
      rows.push(row);
    },
    C(frame) {
      results.push({ tag: readString(frame), rows });
      rows = [];
    },
    E(frame) {
      error = readError(frame);
    },
    Z() {
      if (error) waiting.shift()?.reject(error);
      else waiting.shift()?.resolve(results);
      [rows, results, error] = [[], [], undefined];
    },
    G: refuseCopy,
    H: refuseCopy,
  };

  /** @param {ByteCursor} input */
  function message(input) {
    const type = String.fromCharCode(input.readUint8());
    input.readFrame(input.readUint32() - 4, handlers[type] ?? ignore);
    return type;
  }

  /** @param {unknown} cause */
  function fail(cause) {
    // A server that closes the connection says why first.
    const reason = error ?? cause;
    for (const { reject } of waiting.splice(0)) reject(reason);
    // Later queries fail too, because their writes throw this error.
    return writer.abort(reason).catch(ignore);
  }

  const ended = reader.decodeEach(message, ignore).then(() => fail(new Error('The connection is closed')), fail);
  writer.writeFrame(LENGTH, () => {
    writer.writeUint32(PROTOCOL_3).writeText(`user\0${user}\0database\0${database}\0client_encoding\0UTF8\0\0`);
  });
  await nextAnswer();

  return {
    /**
     * Runs statements that are separated by semicolons, and resolves with a result for each.
     * @param {string} sql
     */
    async query(sql) {
      if (sql.includes('\0')) throw new TypeError('A query cannot contain U+0000, which would end it');
      writer.writeText('Q').writeFrame(LENGTH, () => writer.writeText(`${sql}\0`));
      return nextAnswer();
    },

    /** Closes the connection after the answers to the queries so far. */
    async close() {
      if (writer.desiredSize !== null) writer.writeText('X').writeFrame(LENGTH, ignore);
      await ended;
    },
  };
}

function ignore() {}

function refuseCopy() {
  throw new Error('This client cannot COPY from STDIN or to STDOUT');
}
