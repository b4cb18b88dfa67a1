// Prints the path of a runtime's executable, and first installs the runtime if it is absent.
import { CATALOG, locate } from './catalog.js';
import { canInstall, install } from './install.js';

const installable = CATALOG.filter(canInstall);
const runtime = installable.find(({ name }) => name === process.argv[2]);
if (!runtime) {
  console.error(`Usage: node test/runtimes/locate.js ${installable.map(({ name }) => name).join('|')}`);
  process.exit(2);
}
if (!locate(runtime)) install([runtime]);
console.log(locate(runtime));
