// For lib esnext with lib.dom's async iteration, where iterators are disposable.
import * as ours from 'byob-streams';

declare const mine: ours.ReadableStream<Uint8Array>;
export const theirs: ReadableStream<Uint8Array> = mine;
new ours.ReadableStream({ type: 'bytes' }) satisfies ReadableStream<Uint8Array<ArrayBuffer>>;

await using iterator = mine.values();
await iterator.next();
