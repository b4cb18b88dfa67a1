// The polyfill on a runtime cut down to what WebKitGTK 2.50 has, so that this path is tested without that browser too.
import { checkAddedByteStreams, checkPlatform, checkStreams } from './polyfilled.js';
import { assert_not_equals, test } from './support.js';

const Full = ReadableStream;
const { getReader } = Full.prototype;
// Node's `fetch` is written in JavaScript on these globals, so its own byte streams must go on working.
await (await fetch('data:,')).text();
Full.prototype.getReader = function (options) {
  if (options?.mode) throw new TypeError('No BYOB readers');
  return getReader.call(this);
};
delete Full.from;
delete Full.prototype.values;
delete Full.prototype[Symbol.asyncIterator];
for (const name of ['ReadableStreamBYOBReader', 'ReadableStreamBYOBRequest', 'ReadableByteStreamController'])
  delete globalThis[name];

await import('byob-streams/polyfill');

test(() => assert_not_equals(ReadableStream, Full), 'the polyfill notices that BYOB does not work');
checkAddedByteStreams();
checkStreams();
checkPlatform();
