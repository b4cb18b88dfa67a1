import type { PathLike } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { isBytes, mustBe } from '../../../src/internal.js';

export function isPath(file: PathLike | FileHandle): file is PathLike {
  return typeof file === 'string' || file instanceof URL || isBytes(file);
}

/** Throws unless `file` is a path or a FileHandle. */
export function checkFile(file: PathLike | FileHandle): void {
  if (isPath(file) || (typeof file?.read === 'function' && typeof file.fd === 'number')) return;
  throw mustBe('The file', 'a path, a file URL or a FileHandle', file);
}
