import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { connectPostgres } from '../../examples/postgres-client.js';
import { missing, startPostgres } from './servers.js';

if (missing.postgres) console.warn(`The tests against a real server are skipped: ${missing.postgres}.`);

describe.skipIf(missing.postgres)('against a real server', () => {
  let server;
  beforeAll(async () => void (server = await startPostgres()), 120_000);
  afterAll(() => server?.stop(), 60_000);

  async function open(options) {
    const db = await connectPostgres({ ...server, ...options });
    onTestFinished(db.close);
    return db;
  }

  test('gives a result for each statement', async () => {
    const { query } = await open();
    const sql = `CREATE TEMP TABLE t (id int, "prénom" text); INSERT INTO t VALUES (1, 'Zoë 😀'), (2, NULL), (3, '');
      SELECT * FROM t ORDER BY id; SELECT id FROM t WHERE false`;
    expect(await query(sql)).toEqual([
      { tag: 'CREATE TABLE', rows: [] },
      { tag: 'INSERT 0 3', rows: [] },
      { tag: 'SELECT 3', rows: ['Zoë 😀', null, ''].map((prénom, index) => ({ id: index + 1, prénom })) },
      { tag: 'SELECT 0', rows: [] },
    ]);
    expect(await query('')).toEqual([]);
  });

  test('agrees with pg on 30,000 rows of every type that it parses, and on a large value', async () => {
    const { query } = await open();
    const other = new pg.Client({ host: server.host, port: server.port, user: server.user });
    await other.connect();
    onTestFinished(() => other.end());
    for (const sql of [
      `SELECT -n AS int4, (n % 999)::int2 AS int2, n * 1000000000000 AS int8, (n / 7.0)::float4 AS float4,
        n / 7.0::float8 AS float8, n % 3 = 0 AS bool, nullif(repeat('aé', n % 40), '') AS text
        FROM generate_series(1, 30000) AS n`,
      `SELECT 'NaN'::float8 AS nan, '-Infinity'::float8 AS low, (-2147483648)::int4 AS least, 0 AS zero`,
      `SELECT repeat('€', 2000000) AS large`,
    ]) {
      expect((await query(sql))[0].rows).toEqual((await other.query(sql)).rows);
    }
  });

  test('a column may have any name', async () => {
    const [{ rows }] = await (await open()).query(`SELECT 'a' AS "__proto__", 'b' AS "constructor"`);
    expect(JSON.stringify(rows)).toBe('[{"__proto__":"a","constructor":"b"}]');
  });

  test('queries may overlap, and an error rejects only its own', async () => {
    const { query } = await open();
    const results = await Promise.allSettled([
      query('SELECT 1 AS n'),
      query('SELECT 1 / (500 - n) FROM generate_series(1, 1000) AS n'),
      query('SELECT 1\0'),
      query(`DO $$ BEGIN RAISE NOTICE 'ignored'; END $$; SELECT 2 AS n`),
    ]);
    expect(results.map(({ value, reason }) => value?.at(-1).rows ?? [reason.code, reason.message])).toEqual([
      [{ n: 1 }],
      ['22012', 'division by zero'],
      [undefined, expect.stringContaining('U+0000')],
      [{ n: 2 }],
    ]);
  });

  test.each([
    [{ database: 'absent' }, 'database "absent" does not exist'],
    [{ user: 'absent' }, 'role "absent" does not exist'],
    [{ user: 'guarded' }, 'wants a password'],
  ])('says why it cannot connect with %j', (options, message) => expect(open(options)).rejects.toThrow(message));

  test.each(['FROM STDIN', 'TO STDOUT'])('refuses to COPY %s, and does not hang', async (direction) => {
    const { query } = await open();
    await expect(query(`CREATE TEMP TABLE t (id int); COPY t ${direction}`)).rejects.toThrow('cannot COPY');
  });

  test("every query rejects with the server's reason for ending the connection", async () => {
    const { query } = await open();
    await expect(query('SELECT pg_terminate_backend(pg_backend_pid())')).rejects.toMatchObject({ code: '57P01' });
    await expect(query('SELECT 1')).rejects.toMatchObject({ code: '57P01' });
  });

  test('close waits for the answers so far, and later queries reject', async () => {
    const { query, close } = await open();
    const slow = query('SELECT 1 AS n FROM pg_sleep(0.05)');
    await close();
    expect((await slow)[0].rows).toEqual([{ n: 1 }]);
    await expect(query('SELECT 1')).rejects.toThrow('The connection is closed');
  });
});
