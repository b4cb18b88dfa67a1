import { figures } from '../protocols/cpu.js';
import { mqttRows } from './mqtt.js';
import { multipartRows } from './multipart.js';
import { parserRows } from './parser.js';
import { webSocketRows } from './websocket.js';

export const codecs = {
  name: 'codecs',
  title: 'Real formats, for each packet, frame, MiB or message',
  figures,
  timeLimit: 60_000,
  rows: [...mqttRows, ...parserRows, ...multipartRows, ...webSocketRows],
};
