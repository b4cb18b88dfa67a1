// Deno and Bun imitate Node's modules, and differ from it in places.
import process from 'node:process';

export const isBun = process.versions.bun !== undefined;
export const isNode = !isBun && process.versions.deno === undefined;
