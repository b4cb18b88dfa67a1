// The polyfill on the runtime as it is.
import { checkAddedByteStreams, checkPlatform, checkStreams, snapshot } from './polyfilled.js';
import { assert_array_equals, hasNativeBytes, test } from './support.js';

const hadBytes = hasNativeBytes();
const lacking = [() => ReadableStream.from, () => ReadableStream.prototype.values].filter((get) => !get());
const before = snapshot();
await import('byob-streams/polyfill');

if (hadBytes) {
  test(() => {
    const added = lacking.map((get) => get());
    assert_array_equals(
      snapshot().filter((value) => !added.includes(value)),
      before,
    );
  }, 'working built-ins are left alone');
} else {
  checkAddedByteStreams();
}
checkStreams();
checkPlatform();
