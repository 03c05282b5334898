const codes = [
  'MISSING_TABLE',
  'MISSING_COLUMN',
  'TYPE_MISMATCH',
  'NULLABILITY',
  'MISSING_INDEX',
  'EXPOSED_SECRET',
  'UNSCOPED_REFERENCE',
  'IGNORED_ORDER',
  'MISSING_WHEN',
] as const;

/** The kinds of {@link Finding}. */
export type FindingCode = (typeof codes)[number];

/** Something that `checkRouter` found wrong. */
export interface Finding {
  /** What kind of problem it is. */
  code: FindingCode;
  /** `error` if calls fail for it, and otherwise `warning`. */
  severity: 'error' | 'warning';
  /** The name of the model at fault, which may be that of a relation or a join table. */
  model: string;
  /** Its attribute, a path such as `author.token`, an `idsField`, or a column that the model lacks. */
  field?: string;
  /** What is wrong and what to do, for people. The wording may change. */
  message: string;
  /** SQL that clears the finding: for `MISSING_INDEX`, the `CREATE INDEX`. */
  fix?: string;
}

export const errorIf = (callsFail: boolean): Finding['severity'] => (callsFail ? 'error' : 'warning');

/** Unlike `localeCompare`, it is the same on every machine. */
export const compareText = (a = '', b = ''): number => (a < b ? -1 : Number(a > b));

/** Each finding once, at its worst, in an order that does not depend on that of the routers. */
export function inReportOrder(findings: Finding[]): Finding[] {
  const sorted = findings.toSorted(
    (a, b) =>
      compareText(a.severity, b.severity) ||
      compareText(a.model, b.model) ||
      codes.indexOf(a.code) - codes.indexOf(b.code) ||
      compareText(a.field, b.field) ||
      compareText(a.message, b.message) ||
      compareText(a.fix, b.fix),
  );
  const seen = new Set<string>();
  return sorted.filter(({ code, model, field, message, fix }) => {
    const identity = JSON.stringify([code, model, field, message, fix]);
    return !seen.has(identity) && seen.add(identity);
  });
}
