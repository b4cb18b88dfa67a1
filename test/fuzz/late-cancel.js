// Breaks the package slightly, to show that the fuzzer can fail.
import { ReadableStream } from 'byob-streams';

const { cancel } = ReadableStream.prototype;
ReadableStream.prototype.cancel = function (reason) {
  return cancel.call(this, reason).then();
};
