// Uses every part of the standard with nothing but `await` and indexed loops, so it runs in a damaged realm too.

export const expected = 'a!b! 12 12 cancel:why abort:why why 7';

export async function workout({ ReadableStream, WritableStream, TransformStream }) {
  let report = '';
  let index = 0;
  const letters = { next: () => ({ done: index === 2, value: 'ab'[index++] }) };
  await ReadableStream.from({ [Symbol.iterator]: () => letters })
    .pipeThrough(new TransformStream({ transform: async (chunk, controller) => controller.enqueue(`${chunk}!`) }))
    .pipeTo(new WritableStream({ write: (chunk) => void (report += chunk) }));

  let byte = 0;
  const branches = new ReadableStream({
    type: 'bytes',
    pull(controller) {
      controller.byobRequest.view[0] = ++byte;
      controller.byobRequest.respond(1);
    },
  }).tee();
  for (let i = 0; i < 2; i++) {
    const { value } = await branches[i].getReader({ mode: 'byob' }).read(new Uint8Array(2), { min: 2 });
    report += ` ${value[0]}${value[1]}`;
  }

  const source = new ReadableStream({ cancel: (reason) => void (report += ` cancel:${reason}`) });
  await source.cancel('why');
  const sink = new WritableStream({ abort: (reason) => void (report += ` abort:${reason}`) });
  try {
    await new ReadableStream({ pull: (controller) => controller.error('why') }).pipeTo(sink);
  } catch (reason) {
    report += ` ${reason}`;
  }

  const sevens = new ReadableStream({ pull: (controller) => controller.enqueue(7) }).tee();
  for await (const chunk of sevens[1].values({ preventCancel: true })) return `${report} ${chunk}`;
}
