import { deepStrictEqual, strictEqual } from 'node:assert';
import { startPostgres, startRedis } from '../../../test/examples/servers.js';
import { cpuTarget, figures, timeEach } from './cpu.js';

async function openIoredis({ host, port }, options) {
  const { Redis } = await import('ioredis');
  return new Redis({ host, port, ...options });
}

/** Each resolves to an object with `set`, `get`, `rpush` and `lrange`, and `batch(fill)` if it pipelines on request. */
const redisClients = {
  async ours({ host, port }) {
    const { connectRedis } = await import('../../../examples/redis-client.js');
    const { send } = await connectRedis({ host, port });
    return {
      set: (key, value) => send('SET', key, value),
      get: (key) => send('GET', key),
      rpush: (key, ...items) => send('RPUSH', key, ...items),
      lrange: (key, first, last) => send('LRANGE', key, first, last),
    };
  },
  ioredis: openIoredis,
  'ioredis-auto-pipelining': (server) => openIoredis(server, { enableAutoPipelining: true }),
  'ioredis-pipeline': openIoredis,
};

const keys = Array.from({ length: 1000 }, (_, index) => `key:${index}`);
const values = keys.map((_, index) => `value number ${index}`);
const setAndGet = (redis) => keys.flatMap((key, index) => [redis.set(key, values[index]), redis.get(key)]);

async function setAndGetInPipeline(redis) {
  const pipeline = redis.pipeline();
  setAndGet(pipeline);
  return (await pipeline.exec()).map(([, reply]) => reply);
}

async function withServer(start, use) {
  const server = await start();
  try {
    return await use(server);
  } finally {
    await server.stop();
  }
}

/** `job(redis, implementation)` runs `commands` commands, and resolves to `expected`. A timed run repeats it. */
function redisRow({ name, description, peers = ['ioredis'], atMost, commands, repeats, job, expected }) {
  return {
    name,
    description,
    implementations: ['ours', ...peers],
    comparisons: [cpuTarget('ours', peers, atMost)],
    measure: (implementation, timing) =>
      withServer(startRedis, async (server) => {
        const redis = await redisClients[implementation](server);
        await Promise.all([redis.rpush('list', ...values), redis.set(keys[0], values[0])]);
        async function run(thorough) {
          for (let repeat = 0; repeat < repeats; repeat++) {
            const result = await job(redis, implementation);
            if (thorough) deepStrictEqual(result, expected);
            else strictEqual(result.at(-1), expected.at(-1));
          }
        }
        const result = await timeEach(commands * repeats, run, timing);
        redis.disconnect?.();
        return result;
      }),
  };
}

/** Each resolves to a function that runs a simple query, and resolves to its rows as objects. */
const postgresClients = {
  async ours(options) {
    const { connectPostgres } = await import('../../../examples/postgres-client.js');
    const db = await connectPostgres(options);
    return async (sql) => (await db.query(sql))[0].rows;
  },
  async pg(options) {
    const { default: pg } = await import('pg');
    // The server stops while the client is connected.
    const client = new pg.Client(options).on('error', () => {});
    await client.connect();
    return async (sql) => (await client.query(sql)).rows;
  },
  async postgres(options) {
    const { default: postgres } = await import('postgres');
    const sql = postgres({ ...options, max: 1 });
    return (text) => sql.unsafe(text);
  },
};

const ROWS = 200_000;
const CREATE = `CREATE TABLE people AS
  SELECT id, 'person ' || id AS name, 'person' || id || '@example.com' AS email, id / 4.0::float8 AS score, id % 2 = 0 AS active
  FROM generate_series(1, ${ROWS}) AS id`;
const person = (id) => ({
  id,
  name: `person ${id}`,
  email: `person${id}@example.com`,
  score: id / 4,
  active: id % 2 === 0,
});

const postgresRow = {
  name: 'postgres-rows',
  description: `${ROWS.toLocaleString('en-US')} rows of five columns, per row`,
  implementations: Object.keys(postgresClients),
  comparisons: [cpuTarget('ours', ['pg'], 0.75), cpuTarget('ours', ['postgres'])],
  measure: (implementation, timing) =>
    withServer(startPostgres, async ({ host, port, user }) => {
      const query = await postgresClients[implementation]({ host, port, user, database: 'postgres' });
      await query(CREATE);
      async function run(thorough) {
        const rows = await query('SELECT * FROM people');
        strictEqual(rows.length, ROWS);
        for (let index = 0; index < ROWS; index += thorough ? 1 : 9973) deepStrictEqual(rows[index], person(index + 1));
      }
      return timeEach(ROWS, run, timing);
    }),
};

export const databases = {
  name: 'databases',
  title: 'The example clients against real servers, which must be installed',
  figures,
  timeLimit: 60_000,
  rows: [
    redisRow({
      name: 'redis-pipelined',
      description: '1,000 each of SET and GET at once, per command',
      peers: ['ioredis', 'ioredis-auto-pipelining', 'ioredis-pipeline'],
      atMost: 0.6,
      commands: 2 * keys.length,
      repeats: 10,
      job: (redis, name) => (name === 'ioredis-pipeline' ? setAndGetInPipeline(redis) : Promise.all(setAndGet(redis))),
      expected: values.flatMap((value) => ['OK', value]),
    }),
    redisRow({
      name: 'redis-lrange',
      description: 'LRANGE of 1,000 items, per command',
      atMost: 0.6,
      commands: 1,
      repeats: 200,
      job: (redis) => redis.lrange('list', 0, -1),
      expected: values,
    }),
    redisRow({
      name: 'redis-get',
      description: 'one GET at a time',
      atMost: 1,
      commands: 1,
      repeats: 2000,
      job: (redis) => redis.get(keys[0]),
      expected: values[0],
    }),
    postgresRow,
  ],
};
