// Prints the last line of standard input, having skipped some of it.
/* global Deno */
import { ByteReader } from 'byob-streams/bytes';
import { fromDenoReader } from 'byob-streams/deno';

const reader = new ByteReader(fromDenoReader(Deno.stdin));
await reader.skip(100_000);
let last;
for await (const line of reader.messages((input) => input.readLine())) last = line;
console.log(last);
