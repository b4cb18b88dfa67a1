import type { ReadableStream } from 'byob-streams';
import { stream } from './required.cjs';

stream satisfies ReadableStream<string>;
