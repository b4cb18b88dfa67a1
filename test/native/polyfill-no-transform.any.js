// The polyfill on a runtime that has readable and writable streams but no TransformStream.
import { checkPlatform, checkStreams, removeGlobals } from './polyfilled.js';

await removeGlobals(/^TransformStream/);
await import('byob-streams/polyfill');

checkStreams();
checkPlatform();
