import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { spawnScript } from '../harness/runtime.js';

export const HOST = '127.0.0.1';

/**
 * Runs `use(peer)` beside a process that plays the other end of its connections, always with plain Node sockets.
 * `service` names a function of peer-process.js, which gets each socket and `options`.
 *
 * - `peer.listen(service, options)` resolves to a port that accepts `options.count` connections, or one.
 * - `peer.connect(port, service, options)` makes as many in turn, and resolves to the service's result for the last.
 * - `peer.greet()` sends a message on every connection that the service `hold` has.
 */
export async function withPeer(use) {
  const child = spawnScript(fileURLToPath(new URL('peer-process.js', import.meta.url)), []);
  child.stderr.pipe(process.stderr, { end: false });
  const stopped = new Promise((_, reject) => {
    child.on('error', reject).on('close', () => reject(new Error('The peer process stopped')));
  });
  const waiting = [];
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { id, result } = JSON.parse(line);
    waiting[id](result);
  });
  const call = (command, ...args) =>
    new Promise((resolve) => {
      child.stdin.write(`${JSON.stringify({ id: waiting.push(resolve) - 1, command, args })}\n`);
    });

  const peer = {
    listen: (service, options = {}) => call('listen', service, options),
    connect: (port, service, options = {}) => call('connect', port, service, options),
    greet: () => call('greet'),
  };
  try {
    return await Promise.race([use(peer), stopped]);
  } finally {
    child.stdin.end();
  }
}
