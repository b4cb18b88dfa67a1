// Runs in Hermes, first as the bare VM is and then with the globals that an app has. Prints each result as a line of JSON.
import { WritableStream } from 'byob-streams';
import { ByteReader, ByteWriter, toText } from 'byob-streams/bytes';
import { AbortController, AbortSignal } from 'abort-controller/dist/abort-controller.js';
import { TextDecoder, TextEncoder } from 'text-encoding-polyfill';
import { binaryTests, streamOf, webTests } from './common.js';
import { assertEqual, errorOf, runTest } from './support.js';

async function assertNames(missing, action) {
  assertEqual(typeof globalThis[missing], 'undefined');
  const { name, message } = await errorOf(action);
  // The VM's own ReferenceError has the name too, but does not say what to do.
  if (name === 'ReferenceError' || !message.includes(missing)) throw new Error(`Got ${name}: ${message}`);
}

const bareTests = {
  async 'read(view) copies, since the VM cannot detach a buffer'() {
    const view = new Uint8Array(4);
    const { value } = await streamOf('ab').getReader({ mode: 'byob' }).read(view);
    assertEqual(
      [[...value], [...view]],
      [
        [97, 98],
        [0, 0, 0, 0],
      ],
    );
  },
  async 'writeText needs no TextEncoder'() {
    const bytes = [];
    const writer = new ByteWriter(new WritableStream({ write: (chunk) => void bytes.push(...chunk) }));
    await writer.writeText('é€').close();
    assertEqual(bytes, [0xc3, 0xa9, 0xe2, 0x82, 0xac]);
  },
  'toText names the missing TextDecoder': () => assertNames('TextDecoder', () => toText(streamOf('\xc3\xa9'))),
  'readLine names the missing TextDecoder': () =>
    assertNames('TextDecoder', () => new ByteReader(streamOf('\xc3\xa9\n')).readLine()),
  'a string delimiter names the missing TextEncoder': () =>
    assertNames('TextEncoder', () => new ByteReader(streamOf('\xc3\xa9')).readUntil('é')),
  "a controller's signal names the missing AbortController": () =>
    assertNames('AbortController', () => new WritableStream({ start: (controller) => controller.signal })),
};

async function runAll(tests) {
  for (const [name, test] of Object.entries(tests)) print(JSON.stringify(await runTest(name, test)));
}

async function main() {
  await runAll({ ...binaryTests, ...bareTests });
  // React Native installs this AbortController, whose signals have no `reason`. An app brings its own TextDecoder.
  Object.assign(globalThis, { AbortController, AbortSignal, TextDecoder, TextEncoder });
  globalThis.console = { assert: (condition) => assertEqual(Boolean(condition), true) };
  await runAll(webTests);
  print('done');
}

main();
