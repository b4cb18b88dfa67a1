import { ReadableStream } from 'byob-streams';

export const stream = new ReadableStream<string>();
