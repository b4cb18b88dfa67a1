// Private instances of Redis and PostgreSQL for the tests and the benchmarks. Each has its own folder and a free port.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

const host = '127.0.0.1';

/** Debian keeps PostgreSQL's server programs out of the PATH, in a folder for each version. */
const DEBIAN = '/usr/lib/postgresql';
const FOLDERS = [
  ...(process.env.PATH ?? '').split(delimiter),
  ...(existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : []),
];

const find = (program) => FOLDERS.map((folder) => join(folder, program)).find(existsSync);

/** Why each server cannot be started on this machine, or false if it can. */
export const missing = {
  redis: !find('redis-server') && 'redis-server is not installed',
  postgres: !(find('initdb') && find('postgres')) && "PostgreSQL's initdb and postgres are not installed",
};

async function freePort() {
  const server = createServer();
  await once(server.listen(0, host), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/**
 * The shell stops the server when its own standard input closes. So the server ends with this process, even if this
 * process is killed. Both servers take SIGINT to mean "disconnect the clients and stop".
 */
const SUPERVISOR = 'exec 3<&0; "$@" & server=$!; (read _ <&3; kill -INT $server) >/dev/null 2>&1 & wait $server';

/** Resolves to `{ host, port, stop }` once the server has printed `greeting`. */
async function serve(command, greeting, folder, owner) {
  const port = await freePort();
  const child = spawn('sh', ['-c', SUPERVISOR, 'sh', ...command(`${port}`)], { cwd: folder, ...owner });
  const ended = once(child, 'close').finally(() => rmSync(folder, { recursive: true, force: true }));
  await new Promise((resolve, reject) => {
    let output = '';
    const onOutput = (text) => {
      output = output.slice(-2000) + text;
      if (greeting.test(output)) resolve();
    };
    child.stdout.on('data', onOutput);
    child.stderr.on('data', onOutput);
    ended.then(() => reject(new Error(`The server stopped before it was ready:\n${output}`)), reject);
  });
  return { host, port, stop: () => (child.stdin.end(), ended) };
}

const newFolder = () => mkdtempSync(join(tmpdir(), 'byob-streams-server-'));

/** Starts a Redis that saves nothing. */
export async function startRedis() {
  if (missing.redis) throw new Error(missing.redis);
  const command = (port) => [find('redis-server'), '--bind', host, '--port', port, '--save', ''];
  return serve(command, /ready to accept connections/i, newFolder());
}

/** PostgreSQL refuses to run as root. Then it runs as the user that its package has made. */
function postgresOwner() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** Starts a PostgreSQL with an empty database `postgres`. It trusts every user but `guarded`, who needs a password. */
export async function startPostgres() {
  if (missing.postgres) throw new Error(missing.postgres);
  const folder = newFolder();
  const owner = postgresOwner();
  if (owner) chownSync(folder, owner.uid, owner.gid);
  const setup = ['-D', folder, '--username=postgres', '--auth=trust', '--encoding=UTF8', '--no-locale', '--no-sync'];
  await promisify(execFile)(find('initdb'), setup, { cwd: folder, ...owner });
  writeFileSync(join(folder, 'pg_hba.conf'), `host all guarded ${host}/32 password\nhost all all ${host}/32 trust\n`);
  // -F turns off fsync, and an empty -k the Unix socket.
  const command = (port) => [find('postgres'), '-D', folder, '-h', host, '-p', port, '-F', '-k', ''];
  return { ...(await serve(command, /ready to accept connections/, folder, owner)), user: 'postgres' };
}
