import { standard } from '../rows/standard.js';
import { denoRows } from './deno-rows.js';
import { fetchRows } from './fetch-rows.js';

/** The rows of `npm run bench`, without the peer that needs Node. */
const standardRows = standard.rows.map((row) => ({
  ...row,
  implementations: ['ours', 'native', 'polyfill'],
  targets: { native: 2, polyfill: 1.2 },
}));

export const ROWS = { fetch: fetchRows, deno: denoRows, standard: standardRows };
