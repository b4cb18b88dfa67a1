// Compares this package with its peers, in memory. See `npm run bench -- --help`.
import { runSuite } from './harness/suite.js';
import { report } from './report.js';
import { adapters } from './rows/adapters.js';
import { bytes } from './rows/bytes.js';
import { memory } from './rows/memory.js';
import { scaling } from './rows/scaling.js';
import { standard } from './rows/standard.js';

await runSuite({
  script: import.meta.url,
  groups: [standard, bytes, adapters, scaling, memory],
  defaults: { rounds: 5, warmup: 400, time: 300 },
  report,
});
