// A source or a transformer of our types goes to the runtime's own constructors. dom.ts has the sink.
import * as ours from 'byob-streams';

declare const source: ours.UnderlyingDefaultSource<string>;
declare const transformer: ours.Transformer<string, number>;

new ReadableStream(source) satisfies ReadableStream<string>;
new TransformStream(transformer) satisfies TransformStream<string, number>;
new ReadableStream(source, new ours.CountQueuingStrategy({ highWaterMark: 1 }));

// @ts-expect-error The source gives strings.
new ReadableStream<number>(source);

// Callbacks that were written for the runtime's controllers go to ours.
new ours.ReadableStream({ pull: (controller: ReadableStreamDefaultController<string>) => controller.close() });
new ours.WritableStream({ start: (controller: WritableStreamDefaultController) => controller.error() });
new ours.TransformStream({ flush: (controller: TransformStreamDefaultController<string>) => controller.terminate() });

// The two kinds of controller can still be told apart.
declare const either: ours.ReadableStreamController<any>;
if (either instanceof ours.ReadableStreamDefaultController) either.enqueue('text');
else either.byobRequest?.respond(1);
if (either instanceof ours.ReadableByteStreamController) either.byobRequest?.respond(1);
else either.enqueue('text');
if ('byobRequest' in either) either.byobRequest?.respond(1);
else either.enqueue('text');
