// The entry of the bundle. In a new page or a new process of Deno, it asks the server for one cell and measures that.
import { ROWS } from './rows.js';

const origin = globalThis.Deno?.args[0] ?? location.origin;
const { row, implementation, settings } = await (await fetch(`${origin}/job`)).json();
const { measure } = Object.values(ROWS)
  .flat()
  .find(({ name }) => name === row);
const result = await measure(implementation, settings).then(
  (figures) => ({ figures }),
  (error) => ({ failure: String(error) }),
);
await fetch(`${origin}/result`, { method: 'POST', body: JSON.stringify(result) });
if (globalThis.Deno) globalThis.Deno.exit();
else location.reload();
