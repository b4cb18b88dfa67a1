export { fromDenoReader } from './from-deno-reader.js';
