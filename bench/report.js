import { formatNumber, formatRatio, formatSpread, table } from './harness/format.js';
import { geometricMean } from './harness/statistics.js';
import { fullNames } from './implementations.js';

/** A table of costs. The ratio is the best peer's cost over ours, so above 1 we are ahead. */
export function report(group, results) {
  const columns = [...new Set(group.rows.flatMap((row) => row.implementations))];
  const lines = [['row', ...columns, 'ratio', 'target', 'our growth', 'our spread']];
  const ratios = [];
  for (const row of group.rows) {
    const cells = results[row.name];
    const { ours, ...peers } = cells;
    const peerCosts = Object.values(peers).flatMap((cell) => cost(cell) ?? []);
    const ratio = divide(peerCosts.length > 0 ? Math.min(...peerCosts) : undefined, cost(ours));
    if (ratio !== undefined) ratios.push(ratio);
    lines.push([
      row.name,
      ...columns.map((name) => formatCell(cells[name])),
      formatRatio(ratio),
      verdict(ratio, row.target),
      formatRatio(divide(cost(ours), cost(results[row.growsFrom]?.ours))),
      formatSpread(ours, 'cost'),
    ]);
  }
  if (ratios.length > 1) {
    const mean = geometricMean(ratios);
    const label = `geometric mean of ${ratios.length}`;
    lines.push([label, ...columns.map(() => ''), formatRatio(mean), verdict(mean, group.target), '', '']);
  }
  const legend = columns.filter((name) => fullNames[name]).map((name) => `${name}: ${fullNames[name]}`);
  if (ratios.length > 0) legend.push('ratio: best peer / ours');
  return `${table(lines)}\n\n${legend.join('; ')}`.trimEnd();
}

function cost(cell) {
  return cell?.figures?.cost;
}

function divide(a, b) {
  return a === undefined || b === undefined ? undefined : a / b;
}

function formatCell(cell) {
  if (!cell) return '';
  return cell.failure ? 'failed' : formatNumber(cost(cell));
}

export function verdict(ratio, target) {
  if (ratio === undefined || target === undefined) return '';
  return `${target}x ${ratio >= target ? 'met' : 'MISSED'}`;
}
