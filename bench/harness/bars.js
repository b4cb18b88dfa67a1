import { formatNumber } from './format.js';

const WIDTH = 720;
const MARGIN = 16;
const LINE_HEIGHT = 22;
const BAR_LEFT = 220;
const BAR_LENGTH = 420;

const escape = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const text = (x, y, content, attributes = '') => `<text x="${x}" y="${y}" ${attributes}>${escape(content)}</text>`;

function drawBar({ label, value, low, high, isOurs }, y, scale) {
  const lengthOf = (figure) => Math.round(figure * scale);
  const color = isOurs ? '#2f81f7' : '#afb8c1';
  return [
    text(BAR_LEFT - 8, y, label, 'text-anchor="end"'),
    `<rect x="${BAR_LEFT}" y="${y - 12}" width="${lengthOf(value)}" height="16" fill="${color}"/>`,
    `<path d="M${BAR_LEFT + lengthOf(low)} ${y - 4}H${BAR_LEFT + lengthOf(high)}" stroke="#1f2328"/>`,
    text(BAR_LEFT + lengthOf(high) + 6, y, formatNumber(value)),
  ];
}

/**
 * Returns the SVG of a bar chart. Each panel is `{ title, bars }`, and has a scale of its own that starts at zero. Each
 * bar is `{ label, value, low, high, isOurs }`. The `notes` are lines of text at the foot.
 */
export function drawBars(heading, panels, notes) {
  let y = 8;
  const nextLine = (lines = 1) => (y += lines * LINE_HEIGHT);
  const shapes = [text(MARGIN, nextLine(), heading, 'font-size="16" font-weight="bold"')];
  for (const { title, bars } of panels) {
    const scale = BAR_LENGTH / Math.max(...bars.map(({ high }) => high));
    shapes.push(text(MARGIN, nextLine(1.5), title, 'font-weight="bold"'));
    for (const bar of bars) shapes.push(...drawBar(bar, nextLine(), scale));
  }
  nextLine(0.5);
  for (const note of notes) shapes.push(text(MARGIN, nextLine(0.75), note, 'font-size="11" fill="#59636e"'));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + MARGIN}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" rx="6" fill="#fff"/>',
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
