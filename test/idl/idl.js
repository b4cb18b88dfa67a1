import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { harnessFile } from '../../wpt/upstream.js';

const { resolve } = createRequire(import.meta.url);
const idl = readFileSync(resolve('@webref/idl/streams.idl'), 'utf8');

/** The IDL checks, as a test for the WPT runner. The parser is webidl2's own: wpt-runner's copy is too old for this IDL. */
export const idlTest = {
  name: 'idl/streams.any.js',
  scripts: [
    resolve('webidl2'),
    harnessFile('idlharness.js'),
    { name: 'streams.idl', source: `const STREAMS_IDL = ${JSON.stringify(idl)};` },
    fileURLToPath(new URL('streams.any.js', import.meta.url)),
  ],
};
