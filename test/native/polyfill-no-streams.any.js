// The polyfill where there are no streams at all.
import { checkStreams, removeGlobals } from './polyfilled.js';
import { assert_equals, assert_false, assert_true, test } from './support.js';

const names = await removeGlobals(/^(Readable|Writable|Transform).*Stream|QueuingStrategy$/);

const ours = await import('byob-streams');
const wasUntouched = names.every((name) => !(name in globalThis));
await import('byob-streams/polyfill');
const { fromNative, toNative } = await import('byob-streams/native');

test(() => assert_true(wasUntouched), 'the standard entry touches no global');

test(() => {
  assert_equals(Object.keys(ours).length, 13);
  for (const name of Object.keys(ours)) {
    const { value, writable, enumerable, configurable } = Object.getOwnPropertyDescriptor(globalThis, name);
    assert_equals(value, ours[name], name);
    assert_true(writable && configurable, name);
    assert_false(enumerable, name);
  }
}, 'all 13 interfaces are installed');

test(() => {
  const stream = new ReadableStream();
  assert_equals(fromNative(toNative(stream)), stream);
}, 'there is nothing to convert');

checkStreams();
