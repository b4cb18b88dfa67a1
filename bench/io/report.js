import { formatNumber, formatRatio, formatSpread, table } from '../harness/format.js';

/**
 * A line for each cell. `group.figures` gives the heading of each figure, the one that matters most first. Each of
 * `row.comparisons` is made by a function below; its target applies to our own cells only.
 */
export function report(group, results) {
  const figures = Object.keys(group.figures);
  const lines = [['row', 'implementation', 'compared', ...Object.values(group.figures), 'spread']];
  for (const row of group.rows) {
    for (const [implementation, cell] of Object.entries(results[row.name])) {
      const find = (name, rowName = row.name) => results[rowName]?.[name]?.figures;
      const remarks = cell.failure
        ? ['failed']
        : row.comparisons.map((compare) => remark(compare(cell.figures, find), implementation));
      lines.push([
        row.name,
        implementation,
        remarks.filter(Boolean).join('; '),
        ...figures.map((figure) => (cell.failure ? '' : formatNumber(cell.figures[figure]))),
        formatSpread(cell, figures[0]),
      ]);
    }
  }
  return table(lines, 3);
}

function remark(comparison, implementation) {
  if (!comparison) return '';
  const { text, value, target: { atLeast, atMost } = {} } = comparison;
  if (!implementation.startsWith('ours') || (atLeast ?? atMost) === undefined) return text;
  const met = atLeast === undefined ? value <= atMost : value >= atLeast;
  return `${text} (${atLeast === undefined ? `at most ${atMost}` : `at least ${atLeast}`}: ${met ? 'met' : 'MISSED'})`;
}

/** A figure as a multiple of that of the implementation `other`, in the same row unless `target.row` names one. */
export function ratioTo(other, figure, target = {}) {
  return (own, find) => {
    const theirs = find(other, target.row);
    if (!theirs || theirs === own) return undefined;
    const value = own[figure] / theirs[figure];
    return { text: `${figure} ${formatRatio(value)} ${other}`, value, target };
  };
}

/** What a figure adds to that of the implementation `other`. */
export function excessOver(other, figure, target) {
  return (own, find) => {
    const theirs = find(other);
    if (!theirs || theirs === own) return undefined;
    const value = own[figure] - theirs[figure];
    return { text: `${figure} ${formatNumber(value)} above ${other}`, value, target };
  };
}

/** A figure by itself. */
export function limit(figure, atMost) {
  return (own) => ({ text: `${figure} ${formatNumber(own[figure])}`, value: own[figure], target: { atMost } });
}
