import { databases } from './databases.js';
import { decoding } from './decoding.js';
import { encoding } from './encoding.js';
import { idleAfterMessage } from './idle-after-message.js';

export const protocolGroups = [decoding, encoding, databases, idleAfterMessage];
