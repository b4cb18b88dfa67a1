// What `console.log` shows on Node, Deno and Bun. A browser's console cannot be read from a page.
import { outputOf } from './scripts.js';
import { assert_equals, assert_regexp_match, test } from './support.js';

const output = await outputOf('print.js');
// Runtimes differ in quotes, line breaks and trailing commas.
const printed = Object.fromEntries(
  output
    .split(/^# /m)
    .slice(1)
    .map((section) => {
      const [name, ...lines] = section.trim().split('\n');
      return [name, lines.join(' ').replaceAll('"', "'").replace(/\s+/g, ' ').replaceAll(', }', ' }')];
    }),
);

const readable = (state, { locked = false, byob = false } = {}) =>
  `ReadableStream { locked: ${locked}, state: '${state}', supportsBYOB: ${byob} }`;
const writable = (state, locked = false) => `WritableStream { locked: ${locked}, state: '${state}' }`;

for (const [name, expected] of Object.entries({
  'a readable stream': readable('readable'),
  'a locked byte stream': readable('readable', { locked: true, byob: true }),
  'a closed readable stream': readable('closed'),
  'an errored readable stream': readable('errored'),
  'a writable stream': writable('writable'),
  'a locked writable stream': writable('writable', true),
  'an erroring writable stream': writable('erroring'),
  'an errored writable stream': writable('errored'),
  'a closed writable stream': writable('closed'),
  'a transform stream': `TransformStream { readable: ${readable('readable')}, writable: ${writable('writable')} }`,
  'a stream in an object': `{ body: ${readable('readable')} }`,
  'a strategy': 'CountQueuingStrategy { highWaterMark: 3, size: [Function: size] }',
  'an imitation': 'ReadableStream {}',
})) {
  test(() => assert_equals(printed[name], expected), `console.log shows ${name}`);
}

test(() => {
  assert_regexp_match(printed['a reader'], /^ReadableStreamDefaultReader \{ closed: Promise/);
}, 'console.log shows a reader');
