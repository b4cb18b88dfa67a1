// The polyfill on a runtime cut down to what WebKitGTK 2.50 has, so that this path is tested without that browser too.
import { checkAddedByteStreams, checkPlatform, checkStreams, removeGlobals } from './polyfilled.js';
import { assert_not_equals, test } from './support.js';

const Full = ReadableStream;
const { getReader } = Full.prototype;
await removeGlobals(/^Readable(StreamBYOB|ByteStream)/);
Full.prototype.getReader = function (options) {
  if (options?.mode) throw new TypeError('No BYOB readers');
  return getReader.call(this);
};
delete Full.from;
delete Full.prototype.values;
delete Full.prototype[Symbol.asyncIterator];

await import('byob-streams/polyfill');

test(() => assert_not_equals(ReadableStream, Full), 'the polyfill notices that BYOB does not work');
checkAddedByteStreams();
checkStreams();
checkPlatform();
