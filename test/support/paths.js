import { randomUUID } from 'node:crypto';
import { join } from 'node:path';

/** A new path that a server can listen on: a Unix socket in `folder`, or on Windows a named pipe. */
export function socketPath(folder) {
  return process.platform === 'win32' ? `\\\\.\\pipe\\byob-streams-${randomUUID()}` : join(folder, 'socket');
}
