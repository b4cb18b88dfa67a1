import type { PathLike } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { isBytes, mustBe } from '../../../src/internal.js';
import { fs } from '../shared/fs.js';

export function isPath(file: PathLike | FileHandle): file is PathLike {
  return typeof file === 'string' || file instanceof URL || isBytes(file);
}

/** Throws unless `file` is a path or a FileHandle. */
export function checkFile(file: PathLike | FileHandle): void {
  if (isPath(file) || (typeof file?.read === 'function' && typeof file.fd === 'number')) return;
  throw mustBe('The file', 'a path, a file URL or a FileHandle', file);
}

/** How to open a file for writing, after the caller's options have been checked. */
export interface OpenOptions {
  flags: number;
  mode: number;
  /** Whether the bytes must be on the disk before the stream has closed. */
  flush: boolean;
}

/** The strings that `fs.open` takes. */
const FLAGS = /^(r|rs|sr|w|wx|xw|a|ax|xa|as|sa)\+?$/;

/** Node aborts the process for some numbers that are not 32-bit integers, -0 among them. */
function toInt32(value: unknown, what: string, expected: string): number {
  if (Number.isInteger(value) && (value as number) >= 0 && (value as number) < 2 ** 31) return (value as number) | 0;
  throw mustBe(what, expected, value, typeof value === 'number' ? RangeError : TypeError);
}

/** Checks the option `flags`, and returns it as a number. */
export function toFlags(flags: unknown): number {
  if (typeof flags !== 'string' || !FLAGS.test(flags)) {
    return toInt32(flags, 'The option `flags`', "a string or a number that `fs.open` takes, such as 'w' or 'a'");
  }
  // Windows has no O_SYNC.
  const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_SYNC = 0, O_TRUNC, O_WRONLY } = fs.constants;
  const ofLetter: Record<string, number> = { w: O_CREAT | O_TRUNC, a: O_CREAT | O_APPEND, x: O_EXCL, s: O_SYNC };
  const access = flags.includes('+') ? O_RDWR : flags.includes('r') ? O_RDONLY : O_WRONLY;
  return [...flags].reduce((all, letter) => all | (ofLetter[letter] ?? 0), access);
}

/** Checks the option `mode`, and returns it as a number. The `mode` of a file's stats is one too. */
export function toMode(mode: unknown): number {
  const number = typeof mode === 'string' && /^[0-7]+$/.test(mode) ? parseInt(mode, 8) : mode;
  return toInt32(number, 'The option `mode`', "permissions such as 0o644 or '644'");
}
