// Compares this package with plain Node on sockets, TLS and files. See `npm run bench:io -- --help`.
import { runSuite } from '../harness/suite.js';
import { codecs } from './codecs/index.js';
import { protocolGroups } from './protocols/index.js';
import { report } from './report.js';
import { besideFlood } from './rows/beside-flood.js';
import { endurance } from './rows/endurance.js';
import { fanOut } from './rows/fan-out.js';
import { files } from './rows/files.js';
import { idle } from './rows/idle.js';
import { pipes } from './rows/pipes.js';
import { receive } from './rows/receive.js';
import { roundTrips } from './rows/round-trips.js';
import { stalled } from './rows/stalled.js';

await runSuite({
  script: import.meta.url,
  groups: [receive, files, fanOut, pipes, roundTrips, besideFlood, idle, stalled, ...protocolGroups, codecs, endurance],
  defaults: { rounds: 3, warmup: 400, time: 1000 },
  report,
});
