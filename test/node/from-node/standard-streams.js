// A program that node-sink.test.js runs. Its arguments are a scenario, 'stdout' or 'stderr', and perhaps 'replaced'.
import process from 'node:process';
import { ReadableStream } from 'byob-streams';
import { fromNodeWritable } from 'byob-streams/node';

const [scenario, name, write] = process.argv.slice(2);
const output = process[name];
const print = name === 'stdout' ? console.log : console.error;
const pipe = (chunks) => ReadableStream.from(chunks).pipeTo(fromNodeWritable(output));
const countListeners = () => ['error', 'close', 'finish', 'drain'].flatMap((event) => output.listeners(event)).length;

if (write === 'replaced') {
  const original = output.write;
  output.write = (chunk) => original.call(output, chunk);
}

const scenarios = {
  async outlast() {
    const before = countListeners();
    await pipe(['first\n']);
    print('between');
    await pipe(['second\n']);
    const writer = fromNodeWritable(output).getWriter();
    await writer.write('aborted\n');
    await writer.abort(new Error('stop'));
    await pipe([42]).catch(() => {});
    for (let count = 0; count < 20; count++) await pipe([]);
    await pipe(['last\n']);
    print(`listeners added: ${countListeners() - before}`);
  },
  async exit() {
    await pipe(Array(4).fill(new Uint8Array(2 ** 20)));
    process.exit();
  },
  async endless() {
    await pipe(Array(1000).fill(new Uint8Array(2 ** 20))).catch(({ code }) => console.error(code));
  },
};

await scenarios[scenario]();
