// Runs Node for Windows under Wine.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onPath, RUNTIMES_FOLDER } from './catalog.js';

const MAIN = fileURLToPath(new URL('windows/main.js', import.meta.url));
const TIMEOUT = 180_000;

const env = {
  ...process.env,
  WINEPREFIX: join(RUNTIMES_FOLDER, 'wine-prefix'),
  WINEDEBUG: '-all',
  // Wine would otherwise offer to download .NET and a browser engine, and add entries to the user's menus.
  WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
};

export const wineAbsence = () => !onPath('wine') && 'Wine is not installed. On Debian: apt-get install wine wine64';

/** Resolves to what a program prints. That goes to a file, because Node cannot start under Wine with a pipe there. */
async function wine(...args) {
  const folder = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  const [stdout, stderr] = ['stdout', 'stderr'].map((name) => join(folder, name));
  const files = [stdout, stderr].map((path) => openSync(path, 'w'));
  try {
    const child = spawn('wine', args, { env, stdio: ['ignore', ...files], timeout: TIMEOUT, killSignal: 'SIGKILL' });
    const [status, signal] = await once(child, 'exit');
    if (status === 0) return readFileSync(stdout, 'utf8');
    throw new Error(`wine ${args.join(' ')} ended with ${status ?? signal}:\n${readFileSync(stderr, 'utf8')}`);
  } finally {
    files.forEach((fd) => closeSync(fd));
    rmSync(folder, { recursive: true });
  }
}

/** Resolves to what Node prints. It refuses the old version of Windows that Wine reports at first. */
async function runNode(executable, ...args) {
  const marker = join(env.WINEPREFIX, 'is-windows-10');
  if (!existsSync(marker)) {
    mkdirSync(env.WINEPREFIX, { recursive: true });
    await wine('winecfg', '-v', 'win10');
    mkdirSync(marker);
  }
  return wine(executable, ...args);
}

export async function versionUnderWine(executable) {
  return wineAbsence() ? '?' : (await runNode(executable, '--print', 'process.versions.node')).trim();
}

/** Runs one file of test/runtimes/windows, and resolves to `{ subtests, errors }`. Wine's drive Z is our root. */
export async function runUnderWine(executable, { file }) {
  return { subtests: JSON.parse(await runNode(executable, `Z:${MAIN}`, file)), errors: [] };
}
