// Asks TypeScript's language server, as an editor does. Only the server follows declaration maps.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';

const SERVER = createRequire(import.meta.url).resolve('typescript/lib/tsserver.js');

/** Resolves to `{ file, start }` of the definition of what stands at each of the `texts` in `file`. */
export async function findDefinitions(file, texts) {
  const lines = readFileSync(file, 'utf8').split('\n');
  const server = spawn(process.execPath, [SERVER, '--disableAutomaticTypingAcquisition'], {
    stdio: ['pipe', 'pipe', 'inherit'],
    timeout: 100_000,
  });
  const exited = once(server, 'exit');
  const send = (command, details) =>
    server.stdin.write(`${JSON.stringify({ type: 'request', command, arguments: { file, ...details } })}\n`);

  try {
    send('open');
    for (const text of texts) {
      const index = lines.findIndex((line) => line.includes(text));
      send('definition', { line: index + 1, offset: lines[index].indexOf(text) + 1 });
    }
    const definitions = [];
    for await (const line of createInterface(server.stdout)) {
      const message = line.startsWith('{') ? JSON.parse(line) : {};
      if (message.command === 'definition') definitions.push(message.body[0]);
      if (definitions.length === texts.length) break;
    }
    return definitions;
  } finally {
    server.kill();
    await exited;
  }
}
