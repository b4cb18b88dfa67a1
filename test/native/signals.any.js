// The runtime's own signals. Each runtime has its own way to hear of an abort that an earlier listener has stopped.
import * as ours from 'byob-streams';
import { ByteReader, toBytes } from 'byob-streams/bytes';
import { promise_rejects_exactly, promise_test, settle } from './support.js';

const reason = new Error('the reason');
const idle = () => new ours.ReadableStream({ type: 'bytes' });

for (const [name, wait] of Object.entries({
  pipeTo: (signal) => idle().pipeTo(new ours.WritableStream(), { signal }),
  ByteReader: (signal) => new ByteReader(idle()).readLine({ signal }),
  toBytes: (signal) => toBytes(idle(), { signal }),
})) {
  promise_test(async (t) => {
    const controller = new AbortController();
    controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
    const waiting = wait(controller.signal);
    await settle();
    controller.abort(reason);
    await promise_rejects_exactly(t, reason, waiting);
  }, `${name} aborts although an earlier listener stops the event`);

  if ('document' in globalThis) {
    promise_test(async (t) => {
      const frame = document.documentElement.appendChild(document.createElement('iframe'));
      t.add_cleanup(() => frame.remove());
      const controller = new frame.contentWindow.AbortController();
      const waiting = wait(controller.signal);
      controller.abort(reason);
      await promise_rejects_exactly(t, reason, waiting);
    }, `${name} takes the signal of another realm`);
  }
}
