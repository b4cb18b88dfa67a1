// The polyfill on a runtime that has readable streams alone, as when a test set-up copies only that class to the globals.
import { checkPlatform, checkStreams, removeGlobals } from './polyfilled.js';

await removeGlobals(/^(Writable|Transform)Stream|QueuingStrategy$/);
await import('byob-streams/polyfill');

checkStreams();
checkPlatform();
