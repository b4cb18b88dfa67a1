// The option `signal` of the `toNode…` functions.
import { toNodeDuplex, toNodeReadable, toNodeWritable } from 'byob-streams/node';
import { Window } from 'happy-dom';
import { describe, expect, onTestFinished, test } from 'vitest';
import { probeSink, probeSource } from '../../support/probes.js';
import { boom, closed } from '../streams.js';

function happyDomController() {
  const window = new Window();
  onTestFinished(() => window.happyDOM.close());
  return new window.AbortController();
}

function stoppedController() {
  const controller = new AbortController();
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  return controller;
}

describe.each([
  ['toNodeReadable', ({ readable }, options) => toNodeReadable(readable, options), ['cancel']],
  ['toNodeWritable', ({ writable }, options) => toNodeWritable(writable, options), ['abort']],
  ['toNodeDuplex', toNodeDuplex, ['cancel', 'abort']],
])('%s', (_, convert, expectedCalls) => {
  async function expectAbort(controller, early) {
    const [source, sink] = [probeSource({}, { highWaterMark: 0 }), probeSink()];
    if (early) controller.abort(boom);
    const stream = convert({ readable: source.stream, writable: sink.stream }, { signal: controller.signal });
    const closing = closed(stream.on('error', () => {}));
    controller.abort(boom);
    await closing;
    expect(stream.errored).toMatchObject({ name: 'AbortError', cause: boom });
    expect([...source.calls, ...sink.calls]).toEqual(expectedCalls.map((name) => [name, stream.errored]));
  }

  test.each(['before', 'after'])("is destroyed by happy-dom's signal, aborted %s the conversion", (when) =>
    expectAbort(happyDomController(), when === 'before'),
  );

  test('is destroyed although an earlier listener stops the event', () => expectAbort(stoppedController(), false));
});
