// Runs one testharness.js file in the current realm, which it uses up. It imports nothing, so every runtime and browser can load it.

const INTERFACES = [
  'ByteLengthQueuingStrategy',
  'CountQueuingStrategy',
  'ReadableByteStreamController',
  'ReadableStream',
  'ReadableStreamBYOBReader',
  'ReadableStreamBYOBRequest',
  'ReadableStreamDefaultController',
  'ReadableStreamDefaultReader',
  'TransformStream',
  'TransformStreamDefaultController',
  'WritableStream',
  'WritableStreamDefaultController',
  'WritableStreamDefaultWriter',
];

/** Replaces all 13 globals, so an interface that `implementation` lacks is missing rather than the runtime's own. */
export function installGlobals(implementation) {
  for (const name of INTERFACES) {
    const value = implementation[name];
    Object.defineProperty(globalThis, name, { value, writable: true, enumerable: false, configurable: true });
  }
}

/**
 * Five subtests detach a buffer by calling `transfer()` themselves, which Node 20 lacks. This is added after the
 * implementation has loaded and chosen its own way to transfer.
 */
function lendTransfer() {
  if (ArrayBuffer.prototype.transfer) return;
  function transfer() {
    return structuredClone(this, { transfer: [this] });
  }
  Object.defineProperty(ArrayBuffer.prototype, 'transfer', { value: transfer, writable: true, configurable: true });
}

export function describeError(error) {
  if (!(error instanceof Error)) return typeof error === 'object' ? JSON.stringify(error) : String(error);
  // Only V8 starts a stack with the message.
  const stack = error.stack ?? '';
  return stack.includes(error.message) && stack ? stack : `${error}\n${stack}`;
}

/** Gives the harness a scope of its own, so it acts as in a plain shell in a window or a worker too. */
function loadHarness(source) {
  const scope = { DOMException, setTimeout, clearTimeout };
  const ours = Object.keys(scope);
  new Function('self', source)(scope);
  for (const name of Object.keys(scope)) if (!ours.includes(name)) globalThis[name] = scope[name];
  return scope;
}

/**
 * @param {object} job
 * @param {string} job.harness The source of testharness.js.
 * @param {{ name: string, source: string }[]} job.scripts Classic scripts, evaluated in order.
 * @param {string} [job.module] The URL of a module to import after them.
 * @param {string} [job.origin] The test server's origin, which becomes the global `TEST_ORIGIN`.
 * @param {number} job.timeout Milliseconds after which unfinished subtests fail.
 * @param {object} host
 * @param {(source: string, name: string) => void} host.evaluate Runs a classic script.
 * @param {(report: (kind: string, error: unknown) => void) => void} host.watch Reports what nobody caught.
 * @returns {Promise<{ subtests: { name: string, passed: boolean, message?: string }[], errors: string[] }>}
 */
export function runInRealm({ harness, scripts, module, origin, timeout }, { evaluate, watch }) {
  return new Promise((resolve) => {
    const errors = [];
    const report = (kind, error) => errors.push(`${kind}: ${describeError(error)}`);
    watch(report);
    globalThis.self ??= globalThis;
    globalThis.TEST_ORIGIN = origin;
    // Our own tests are modules, and meet each runtime as it is.
    if (!module) lendTransfer();
    const scope = loadHarness(harness);
    scope.setup({ explicit_timeout: true, explicit_done: true });
    const timer = setTimeout(scope.timeout, timeout);

    scope.add_completion_callback((tests, status) => {
      clearTimeout(timer);
      if (status.status === status.TIMEOUT) errors.push(`Timed out after ${timeout} ms`);
      else if (status.status !== status.OK) errors.push(`Harness error: ${status.message}`);
      const subtests = tests.map((test) => ({
        name: test.name,
        passed: test.status === test.PASS,
        message: test.status === test.PASS ? undefined : (test.message ?? test.format_status()),
      }));
      // A runtime reports the last subtest's unhandled rejections in a later task.
      setTimeout(() => setTimeout(() => resolve({ subtests, errors }), 10), 0);
    });

    const load = async () => {
      for (const { name, source } of scripts) evaluate(source, name);
      if (module) await import(module);
    };
    load().then(scope.done, (error) => {
      clearTimeout(timer);
      report('Cannot load the file', error);
      resolve({ subtests: [], errors });
    });
  });
}
