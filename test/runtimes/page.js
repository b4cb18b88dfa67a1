// Runs in the browser. The top page runs each test file in a frame of its own, and each frame posts its result.
import { describeError, installGlobals, runInRealm } from '../../wpt/realm.js';

const CONCURRENCY = 4;

const getJson = async (path) => (await fetch(path)).json();

async function runJob(index) {
  const job = await getJson(`/job?index=${index}`);
  if (job.implementation) installGlobals(await import(job.implementation));
  return runInRealm(job, {
    evaluate(source, name) {
      const text = `${source}\n//# sourceURL=${name}`;
      document.head.append(Object.assign(document.createElement('script'), { text }));
    },
    watch(report) {
      addEventListener('unhandledrejection', (event) => report('Unhandled rejection', event.reason));
      addEventListener('error', (event) => report('Uncaught exception', event.error ?? event.message));
    },
  });
}

async function runFrame(index) {
  const frame = Object.assign(document.createElement('iframe'), { src: `/?index=${index}` });
  const body = await new Promise((resolve) => document.body.append(Object.assign(frame, { resolve })));
  frame.remove();
  await fetch(`/result?index=${index}`, { method: 'POST', body });
}

if (frameElement) {
  const index = new URLSearchParams(location.search).get('index');
  const result = await runJob(index).catch((error) => ({ subtests: [], errors: [describeError(error)] }));
  frameElement.resolve(JSON.stringify(result));
} else {
  const waiting = Array(await getJson('/count')).keys();
  for (let i = 0; i < CONCURRENCY; i++) {
    (async () => {
      for (const index of waiting) await runFrame(index);
    })();
  }
}
