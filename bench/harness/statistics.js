export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export function geometricMean(values) {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** The distance between the highest and the lowest value, as a share of the median. */
export function spread(values) {
  return (Math.max(...values) - Math.min(...values)) / Math.abs(median(values));
}
