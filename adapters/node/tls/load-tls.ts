import type tls from 'node:tls';

/**
 * Returns `node:tls`, which is loaded on first use because it and `node:crypto` take long to load. `import()` would not
 * serve `createTlsServer`, which returns its server at once, and `createRequire` needs a path that a bundle may not have.
 */
export function loadTls(): typeof tls {
  return process.getBuiltinModule('node:tls');
}
