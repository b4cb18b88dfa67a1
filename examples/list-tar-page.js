// The script of list-tar.html.
import { tarEntries } from './tar.js';

const input = /** @type {HTMLInputElement} */ (document.querySelector('input'));
const progress = /** @type {HTMLProgressElement} */ (document.querySelector('progress'));
const stopButton = /** @type {HTMLButtonElement} */ (document.querySelector('button'));
const status = /** @type {HTMLElement} */ (document.querySelector('#status'));
const table = /** @type {HTMLTableElement} */ (document.querySelector('table'));

const ROWS_PER_GROUP = 250;
/** How many milliseconds the reading may keep the page from drawing, and from hearing of a click. */
const MAX_BUSY = 50;
const numbers = new Intl.NumberFormat('en');

/** @param {number} count */
const entries = (count) => (count === 1 ? '1 entry' : `${numbers.format(count)} entries`);

/** @param {string} text */
function say(text, failed = false) {
  status.textContent = text;
  status.classList.toggle('failed', failed);
}

/** Timers would do, but they run only once a second while the tab is hidden. */
function nextTask() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = resolve)).then(() => port1.close());
}

/**
 * Shows the entries of `file` as they are found, and then how that has ended.
 * @param {File} file
 * @param {AbortSignal} signal
 */
async function list(file, signal) {
  let count = 0;
  let lastPause = performance.now();
  let group = document.createElement('tbody');

  /** @param {number} position */
  async function onProgress(position) {
    if (performance.now() - lastPause < MAX_BUSY || signal.aborted) return;
    progress.value = position / file.size;
    say(`Reading ${file.name}: ${entries(count)} so far.`);
    await nextTask();
    lastPause = performance.now();
  }

  for (const body of [...table.tBodies]) body.remove();
  progress.value = 0;
  stopButton.disabled = false;
  say(`Reading ${file.name}.`);
  try {
    for await (const { path, size } of tarEntries(file, { signal, onProgress })) {
      if (count++ % ROWS_PER_GROUP === 0) group = table.appendChild(document.createElement('tbody'));
      const row = group.insertRow();
      row.insertCell().textContent = path;
      row.insertCell().textContent = numbers.format(size);
    }
    progress.value = 1;
    // An archive ends at a block of zeros, with which other files may start, as a disk image does.
    say(count > 0 ? `${file.name} has ${entries(count)}.` : `${file.name} is an empty archive, or not a tar archive.`);
  } catch (error) {
    const { message } = /** @type {Error} */ (error);
    if (signal.aborted) say(`Stopped after ${entries(count)} of ${file.name}.`);
    else say(`Cannot list ${file.name}${count > 0 ? ` beyond ${entries(count)}` : ''}: ${message}`, true);
  }
  stopButton.disabled = true;
}

let controller = new AbortController();
let listing = Promise.resolve();

/**
 * A new file stops the one that is being read.
 * @param {File | undefined} file
 */
function open(file) {
  if (file === undefined) return;
  controller.abort();
  const { signal } = (controller = new AbortController());
  listing = listing.then(() => list(file, signal));
}

input.addEventListener('change', () => {
  open(input.files?.[0]);
  // Without this, choosing the same file again would be no change.
  input.value = '';
});
stopButton.addEventListener('click', () => controller.abort());

for (const type of ['dragover', 'dragleave', 'drop']) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle('dragging', type === 'dragover');
  });
}
document.addEventListener('drop', ({ dataTransfer }) => open(dataTransfer?.files[0]));
say('');
