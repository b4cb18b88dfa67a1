// The standard's names for the callbacks of sources, sinks and transformers, which web-streams-polyfill exports too.
import type { QueuingStrategySize } from './strategies.js';
import type { Transformer } from './transform-stream.js';
import type { UnderlyingSink } from './underlying-sink.js';
import type { UnderlyingByteSource, UnderlyingDefaultSource } from './underlying-source.js';

/** The `start` of a source of values. */
export type UnderlyingSourceStartCallback<R> = NonNullable<UnderlyingDefaultSource<R>['start']>;

/** The `pull` of a source of values. */
export type UnderlyingSourcePullCallback<R> = NonNullable<UnderlyingDefaultSource<R>['pull']>;

/** The `cancel` of a source of either kind. */
export type UnderlyingSourceCancelCallback = NonNullable<UnderlyingDefaultSource['cancel']>;

/** The `start` of a byte source. */
export type UnderlyingByteSourceStartCallback = NonNullable<UnderlyingByteSource['start']>;

/** The `pull` of a byte source. */
export type UnderlyingByteSourcePullCallback = NonNullable<UnderlyingByteSource['pull']>;

/** The `start` of a sink. */
export type UnderlyingSinkStartCallback = NonNullable<UnderlyingSink['start']>;

/** The `write` of a sink. */
export type UnderlyingSinkWriteCallback<W> = NonNullable<UnderlyingSink<W>['write']>;

/** The `close` of a sink. */
export type UnderlyingSinkCloseCallback = NonNullable<UnderlyingSink['close']>;

/** The `abort` of a sink. */
export type UnderlyingSinkAbortCallback = NonNullable<UnderlyingSink['abort']>;

/** The `start` of a transformer. */
export type TransformerStartCallback<O> = NonNullable<Transformer<any, O>['start']>;

/** The `flush` of a transformer. */
export type TransformerFlushCallback<O> = NonNullable<Transformer<any, O>['flush']>;

/** The `transform` of a transformer. */
export type TransformerTransformCallback<I, O> = NonNullable<Transformer<I, O>['transform']>;

/** The `cancel` of a transformer. */
export type TransformerCancelCallback = NonNullable<Transformer['cancel']>;

/** The `size` of a queuing strategy. It is another name for `QueuingStrategySize`. */
export type QueuingStrategySizeCallback<T = any> = QueuingStrategySize<T>;
