export function median(samples: number[]): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

/** Half the range, as a share of the median. */
export const spread = (samples: number[]) => (Math.max(...samples) - Math.min(...samples)) / 2 / median(samples);

/** Round by round, so that each ratio is of two turns that met the machine in the same state. */
export const ratios = (above: number[], below: number[]) =>
  above.map((sample, round) => sample / (below[round] ?? Number.NaN));
