import type nodeFs from 'node:fs';

/**
 * `node:fs`, whose `promises` Node loads on first use. An `import` would load them at once, which takes as long as
 * importing the standard's classes, and a program that only opens sockets never needs them.
 */
export const fs: typeof nodeFs = process.getBuiltinModule('node:fs');
