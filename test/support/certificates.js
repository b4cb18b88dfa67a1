import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { isIP } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/**
 * Makes a self-signed certificate and its key with the `openssl` command. It is valid for a day, and serves a server
 * or a client: give `{ key, cert }` to its owner, and `cert` as `ca` to the side that should trust it.
 *
 * @param {{ names?: string[] }} [options] `names` are the host names and IP addresses that it is valid for.
 * @returns {{ key: string, cert: string }} Both in PEM form.
 */
export function makeCertificate({ names = ['localhost', '127.0.0.1', '::1'] } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'byob-streams-certificate-'));
  const alternativeNames = names.map((name) => `${isIP(name) ? 'IP' : 'DNS'}:${name}`);
  const args = [
    ...'req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1'.split(' '),
    ...['-keyout', 'key.pem', '-out', 'cert.pem'],
    ...['-subj', `/CN=${names[0]}`, '-addext', `subjectAltName=${alternativeNames.join(',')}`],
  ];
  try {
    execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' });
    return { key: readFileSync(join(folder, 'key.pem'), 'utf8'), cert: readFileSync(join(folder, 'cert.pem'), 'utf8') };
  } catch (cause) {
    if (cause.code !== 'ENOENT') throw cause;
    throw new Error('Cannot make a certificate: the openssl command was not found. Install OpenSSL 1.1.1 or later.', {
      cause,
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
