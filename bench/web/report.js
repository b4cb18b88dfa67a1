import { formatNumber, formatRatio, formatSpread, table } from '../harness/format.js';
import { verdict } from '../report.js';

const formatCost = (cell) => (cell?.figures ? formatNumber(cell.figures.cost) : cell ? 'failed' : '');

/** One line for each peer of each row. The ratio is the peer's cost over ours, so above 1 we are ahead. */
export function report(group, results) {
  const lines = [['row', 'peer', 'ours, ns', 'peer, ns', 'ratio', 'target', 'our spread']];
  for (const { name, targets } of group.rows) {
    const { ours, ...peers } = results[name];
    for (const [peer, cell] of Object.keys(peers).length > 0 ? Object.entries(peers) : [['']]) {
      const ratio = ours?.figures && cell?.figures && cell.figures.cost / ours.figures.cost;
      const outcome = verdict(ratio, group.hasTargets ? targets?.[peer] : undefined);
      lines.push([
        name,
        peer,
        formatCost(ours),
        formatCost(cell),
        formatRatio(ratio),
        outcome,
        formatSpread(ours, 'cost'),
      ]);
    }
  }
  return table(lines, 2);
}
