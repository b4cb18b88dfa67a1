// Implementations of the standard's classes. Each is loaded only in the processes that measure it.
const loaders = {
  ours: () => import('byob-streams'),
  native: () => globalThis,
  polyfill: () => import('web-streams-polyfill'),
  fast: () =>
    import('experimental-fast-webstreams').then((fast) => ({
      ReadableStream: fast.FastReadableStream,
      WritableStream: fast.FastWritableStream,
      TransformStream: fast.FastTransformStream,
    })),
};

export const implementations = Object.keys(loaders);

/** What the short names in a table's heading stand for. */
export const fullNames = {
  native: "the runtime's own",
  polyfill: 'web-streams-polyfill',
  fast: 'experimental-fast-webstreams',
  readline: "node:readline's async iterator",
  'web-to-node': 'readable-web-to-node-stream',
};

export async function loadStreams(implementation) {
  const { ReadableStream, WritableStream, TransformStream } = await loaders[implementation]();
  return { ReadableStream, WritableStream, TransformStream };
}
