// What a configuration's author may expect of any one call, judged from the rows alone.
import { isDeepStrictEqual } from 'node:util';
import type { Call } from './calls.js';
import type { Change, Configuration, TableRules } from './configuration.js';
import {
  type AnyTableName,
  CALLER,
  DEFAULTS,
  FOREIGN_KEYS,
  isJoinTable,
  READ_ONLY_TITLE,
  SUBJECT,
  type TableName,
} from './models.js';
import { FOREIGN_IDS, type Row } from './rows.js';
import type { Outcome } from './world.js';

export interface RowChange {
  table: AnyTableName;
  change: Change;
  before?: Row;
  after?: Row;
}

/** Fields that nothing but a client's `data` may change in a row that exists. */
const SENT_FIELDS = ['code', 'title', 'score', 'locked', 'status', 'secret', 'meta'];

const keyOf = (table: AnyTableName, row: Row) =>
  isJoinTable(table)
    ? Object.keys(FOREIGN_KEYS[table])
        .map((key) => row[key])
        .join()
    : row.id;

export function changesOf(outcome: Pick<Outcome, 'before' | 'after'>): RowChange[] {
  const changes: RowChange[] = [];
  for (const table of Object.keys(outcome.before) as AnyTableName[]) {
    const remaining = new Map(outcome.after[table].map((row) => [keyOf(table, row), row]));
    for (const before of outcome.before[table]) {
      const after = remaining.get(keyOf(table, before));
      remaining.delete(keyOf(table, before));
      if (isDeepStrictEqual(before, after)) continue;
      const isDeleted = !after || (after.deletedAt && !before.deletedAt);
      changes.push({ table, change: isDeleted ? 'delete' : 'update', before, after });
    }
    for (const after of remaining.values()) changes.push({ table, change: 'create', after });
  }
  return changes;
}

/** A change with only the values that it wrote. */
export function summaryOf({ table, change, before, after }: RowChange) {
  const written = Object.entries(after ?? {}).filter(([name, value]) => !isDeepStrictEqual(value, before?.[name]));
  return { table, change, key: before && keyOf(table, before), written: Object.fromEntries(written) };
}

/** Each promise that a call has broken, in words. */
export function violationsOf({ rules }: Configuration, call: Call, outcome: Outcome): string[] {
  const { answer, cause } = outcome;
  const changes = changesOf(outcome);
  if ('errorCode' in answer && answer.errorCode === 'INTERNAL')
    return [`The call is INTERNAL: ${cause instanceof Error ? cause.stack : cause}`];
  if ('errorCode' in answer && changes.length > 0) return ['A call that failed has changed rows'];

  return changes.flatMap((change) => {
    const problems = isJoinTable(change.table)
      ? linkProblems(change)
      : [
          ...tenantProblems(change),
          ...ruleProblems(change, rules[change.table as TableName]),
          ...lockProblems(change, rules[change.table as TableName]),
          ...unsentProblems(change, call),
        ];
    return problems.map((problem) => `${problem}: ${JSON.stringify(summaryOf(change))}`);
  });
}

function linkProblems({ table, before, after }: RowChange): string[] {
  const link = before ?? after ?? {};
  const isForeign = Object.keys(FOREIGN_KEYS[table]).some((key) => FOREIGN_IDS.includes(link[key]));
  return isForeign ? ["A link of another tenant's row was written"] : [];
}

function tenantProblems({ table, before, after }: RowChange): string[] {
  if ([before, after].some((row) => row && row.orgId !== CALLER.orgId)) return ["Another tenant's row was written"];
  return Object.keys(FOREIGN_KEYS[table])
    .filter((key) => key !== SUBJECT.foreignKey || after?.title === SUBJECT.when.title)
    .filter((key) => FOREIGN_IDS.includes(after?.[key]) && after?.[key] !== before?.[key])
    .map((key) => `${key} was pointed at another tenant's row`);
}

function ruleProblems({ change, before, after }: RowChange, rules: TableRules): string[] {
  if (rules.locks.includes(change) && (before?.locked || after?.locked))
    return [`The scope refuses to ${change} a locked row`];
  if (rules.hasWriteScope && [before?.title, after?.title].includes(READ_ONLY_TITLE))
    return [`The writeScope refuses to ${change} this row`];
  if (!after) return [];
  const guarded = [
    ...(rules.secrets === 'open' ? [] : ['secret', 'meta']),
    ...(rules.status === 'open' ? [] : ['status']),
    ...(rules.assignsOwner ? ['ownerId'] : []),
  ];
  const expected: Row = before ?? { ...DEFAULTS, ownerId: CALLER.id };
  return guarded
    .filter((field) => !isDeepStrictEqual(after[field], expected[field]))
    .map((field) => `The guarded field ${field} was written`);
}

function lockProblems({ before, after }: RowChange, { optimisticLock }: TableRules): string[] {
  if (!optimisticLock || !before || !after) return [];
  return Date.parse(after.updatedAt) > Date.parse(before.updatedAt) ? [] : ['updatedAt has not moved forward'];
}

function unsentProblems({ before, after }: RowChange, { input }: Call): string[] {
  if (!before || !after) return [];
  const sent = JSON.stringify(input);
  return SENT_FIELDS.filter((field) => !isDeepStrictEqual(before[field], after[field]))
    .filter((field) => !sent.includes(`"${field}":`))
    .filter((field) => !(field in SUBJECT.when && sent.includes(`"${SUBJECT.name}":{"create"`)))
    .map((field) => `${field} was changed but not sent`);
}
