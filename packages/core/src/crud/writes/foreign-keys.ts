import { fieldError } from '../../errors/crud-error.js';
import { missingRelated } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import { isDeleted } from '../../query/lookup.js';
import type { RowConditions } from '../../query/row-conditions.js';
import { POSITION } from '../../query/tuples.js';
import { danglingSql, foreignKeysOf } from '../../query/write-checks.js';
import type { RelationInfo } from '../../resource/entity.js';
import { hasOwnScope } from '../../resource/policy/place.js';
import type { Deleted } from '../../schema/inputs.js';
import { param } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { mayName, withFieldErrors } from './errors/field-errors.js';
import { isChanged, type PendingRow, pendingTuple } from './rows/pending-row.js';

interface ForeignKey {
  column: Column;
  relations: RelationInfo[];
  /** The call whose resource has these relations. */
  checker: Call;
}

/** The foreign keys that a call checks: its own, and in a nested write those of each policy that it inherits. */
function checkedKeys(call: Call): ForeignKey[] {
  const { table, policy } = call.resource;
  const checkers = [call];
  for (let above = call.parent?.call; above; above = above.parent?.call) {
    const { nesting } = above.resource.policy.role;
    if (policy.inherited.some(({ role }) => role.nesting === nesting)) checkers.push(above);
  }
  const keys = checkers.flatMap((checker) =>
    [...foreignKeysOf(checker.resource)].flatMap(([{ field }, relations]) => {
      const column = table.stored.find((each) => each.field === field);
      return column ? { column, relations, checker } : [];
    }),
  );
  return keys.filter((key) => !isLeftToParent(call, key));
}

/**
 * Whether a key only leads back to the parent, under no scope but the parent's. The parent's call checks that scope
 * once its children are written, and reports a failure as its own.
 */
function isLeftToParent({ parent }: Call, { column, relations }: ForeignKey): boolean {
  if (!parent?.relation.kind.startsWith('has') || parent.relation.relatedKey.name !== column.name) return false;
  const parentTable = parent.call.resource.table.sql.text;
  return relations.some(({ table, policy }) => table.sql.text === parentTable && !hasOwnScope(policy));
}

/** Refuses a foreign key that points outside its relation's bounds, exactly as one that points at nothing. */
export async function checkForeignKeys(call: Call, pendingRows: PendingRow[]): Promise<void> {
  const { resource } = call;
  const { table } = resource;
  for (const key of checkedKeys(call)) {
    const { column, relations } = key;
    const selfKeys = relations.filter((each) => each.table.sql.text === table.sql.text).map((each) => each.relatedKey);
    const keysOf = (targets: PendingRow[]) => targets.flatMap((pending) => pendingTuple(pending, selfKeys));
    // A row may refer to one that the same call adds.
    const known = new Set([null, ...keysOf(pendingRows.filter(({ instance }) => instance.isNewRecord))]);
    const textOf = (pending: PendingRow) => pendingTuple(pending, [column])[0] ?? null;
    const open = pendingRows.filter((pending) => isChanged(pending, column) && !known.has(textOf(pending)));
    if (open.length === 0) continue;

    // It may also refer to one that the same upsert restores, which is still deleted at this point.
    const restoredKeys = new Set(keysOf(pendingRows.filter(({ stored }) => stored && isDeleted(stored))));
    const toRestored = open.filter((pending) => restoredKeys.has(textOf(pending)));
    const toOthers = open.filter((pending) => !restoredKeys.has(textOf(pending)));
    await refuseDangling(call, key, toOthers);
    await refuseDangling(call, key, toRestored, 'include');
  }
}

async function refuseDangling(
  call: Call,
  key: ForeignKey,
  pendingRows: PendingRow[],
  deleted?: Deleted,
): Promise<void> {
  if (pendingRows.length === 0) return;
  const { resource } = call;
  const { column, relations, checker } = key;
  const values = pendingRows.map((pending) => param(pendingTuple(pending, [column])[0] ?? null));
  const statement = await checker.build((rowConditions) => {
    const targets: RowConditions = { ...rowConditions, rows: (entity) => rowConditions.rows(entity, deleted) };
    return danglingSql(resource.table, { column, relations, values }, targets);
  });
  const [dangling] = statement ? await withFieldErrors(call, pendingRows, () => call.select(statement)) : [];
  const path = dangling && pendingRows[Number(dangling[POSITION])]?.path;
  if (path) throw fieldError('NOT_FOUND', mayName(resource, column) ? `${path}.${column.name}` : path, missingRelated);
}
