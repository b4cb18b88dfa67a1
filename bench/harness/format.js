import { spread } from './statistics.js';

/** Lays out lines of text as a Markdown table. The first is the heading, and the first `textColumns` keep left. */
export function table(lines, textColumns = 1) {
  const used = lines[0].map((_, column) => column).filter((column) => lines.slice(1).some((line) => line[column]));
  const width = (column) => Math.max(4, ...lines.map((line) => line[column].length));
  const pad = (text, column) => (column < textColumns ? text.padEnd(width(column)) : text.padStart(width(column)));
  const rule = lines[0].map((_, column) => (column < textColumns ? '' : ':').padStart(width(column), '-'));
  return lines
    .toSpliced(1, 0, rule)
    .map((line) => `| ${used.map((column) => pad(line[column], column)).join(' | ')} |`)
    .join('\n');
}

export function formatNumber(value) {
  return value.toLocaleString('en-US', { maximumFractionDigits: Math.abs(value) < 10 ? 1 : 0 });
}

export function formatRatio(ratio) {
  return ratio === undefined ? '' : `${ratio.toFixed(2)}x`;
}

/** How far a cell's rounds lie apart on one figure: a ratio closer to 1 than this says little. */
export function formatSpread(cell, figure) {
  return cell?.rounds?.length > 1 ? `${Math.round(100 * spread(cell.rounds.map((round) => round[figure])))}%` : '';
}
