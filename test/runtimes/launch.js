// Opens a page in a browser with a new profile. No driver is needed: the page reports to the server that it came from.
import { spawn } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Among other things, these keep Chromium from reaching anything but the server of `url`. */
export const chromiumFlags = (url) => [
  '--disable-gpu',
  '--disable-quic',
  '--disable-dev-shm-usage',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  `--proxy-server=${url.host}`,
];

const COMMANDS = {
  chromium: (executable, url, profile) => [
    executable,
    '--headless',
    ...chromiumFlags(url),
    '--js-flags=--expose-gc',
    `--user-data-dir=${profile}`,
    // Chromium does not start as root with its sandbox on.
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    url.href,
  ],

  firefox(executable, url, profile) {
    const preferences = {
      'dom.testing.testutils.enabled': true,
      // Firefox has no one switch for background requests. They go to the test server, which refuses them.
      'network.proxy.type': 1,
      'network.proxy.http': url.hostname,
      'network.proxy.http_port': Number(url.port),
      'network.proxy.ssl': url.hostname,
      'network.proxy.ssl_port': Number(url.port),
      'network.proxy.failover_direct': false,
      'network.proxy.allow_bypass': false,
      'network.dns.disabled': true,
      'network.trr.mode': 5,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      'datareporting.policy.dataSubmissionEnabled': false,
    };
    const lines = Object.entries(preferences).map((pair) => `user_pref(${pair.map((x) => JSON.stringify(x))});\n`);
    writeFileSync(join(profile, 'user.js'), lines.join(''));
    return [executable, '--headless', '--no-remote', '--profile', profile, url.href];
  },

  webkit: (executable, url) => ['xvfb-run', '--auto-servernum', executable, url.href],
};

/** `ended` resolves to the browser's last output. `close` ends every process that it started. */
export function launch(name, executable, url) {
  const profile = mkdtempSync(join(tmpdir(), 'byob-streams-browser-'));
  const [command, ...args] = COMMANDS[name](executable, new URL(url), profile);
  const folders = {
    HOME: profile,
    TMPDIR: profile,
    XDG_CACHE_HOME: profile,
    XDG_CONFIG_HOME: profile,
    XDG_DATA_HOME: profile,
  };
  const child = spawn(command, args, {
    detached: true,
    env: { ...process.env, ...folders },
    stdio: ['ignore', 'ignore', 'pipe'],
  });

  let output = '';
  child.stderr.on('data', (text) => (output = (output + text).slice(-2000)));
  const ended = new Promise((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.on('exit', () => resolve(output));
  });

  function signalGroup(signal) {
    try {
      if (child.pid) process.kill(-child.pid, signal);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
  // The browser leads its own process group, so Ctrl-C does not reach it.
  const onExit = () => signalGroup('SIGTERM');
  process.once('exit', onExit);

  async function close() {
    process.off('exit', onExit);
    signalGroup('SIGTERM');
    const timer = setTimeout(signalGroup, 5000, 'SIGKILL');
    await ended;
    clearTimeout(timer);
    child.stderr.destroy();
    // Helper processes may still be writing to the profile; then the folder is left to the system.
    await rm(profile, { recursive: true, force: true, maxRetries: 10 }).catch((error) => console.warn(error.message));
  }
  return { ended, close };
}
