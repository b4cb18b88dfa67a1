// Deno and Bun imitate Node's modules, and differ from it in places.

export const isBun = process.versions.bun !== undefined;
export const isNode = !isBun && process.versions.deno === undefined;
