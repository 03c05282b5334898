import { fieldError } from '../../errors/crud-error.js';
import { missingRelated } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import type { Table } from '../../model/table.js';
import { isDeleted } from '../../query/lookup.js';
import type { RowConditions } from '../../query/row-conditions.js';
import { POSITION } from '../../query/tuples.js';
import { danglingSql, foreignKeysOf } from '../../query/write-checks.js';
import type { RelationInfo } from '../../resource/entity.js';
import { referringColumns } from '../../resource/entity.js';
import { hasOwnScope } from '../../resource/policy/place.js';
import type { Deleted } from '../../schema/inputs.js';
import type { Sql } from '../../sql/sql.js';
import { param, raw } from '../../sql/sql.js';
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
    const toSelf = relations.filter((each) => each.table.sql.text === table.sql.text);
    const selfKeys = toSelf.map((each) => each.relatedKey);
    const keysOf = (targets: PendingRow[]) => targets.flatMap((pending) => pendingTuple(pending, selfKeys));
    // A row may refer to one that the same call adds.
    const added = new Set(keysOf(pendingRows.filter(({ instance }) => instance.isNewRecord)));
    const textOf = (pending: PendingRow) => pendingTuple(pending, [column])[0] ?? null;
    const isAmong = (keys: Set<string | null>, pending: PendingRow) =>
      keys.has(textOf(pending)) && toSelf.some((relation) => holdsWhen(table, pending, relation));
    const referring = relations.flatMap(referringColumns).map((each) => columnIn(table, each));
    const open = pendingRows.filter(
      (pending) =>
        referring.some((each) => isChanged(pending, each)) && textOf(pending) !== null && !isAmong(added, pending),
    );
    if (open.length === 0) continue;

    // It may also refer to one that the same upsert restores, which is still deleted at this point.
    const restoredKeys = new Set(keysOf(pendingRows.filter(({ stored }) => stored && isDeleted(stored))));
    const toRestored = open.filter((pending) => isAmong(restoredKeys, pending));
    const toOthers = open.filter((pending) => !isAmong(restoredKeys, pending));
    await refuseDangling(call, key, toOthers);
    await refuseDangling(call, key, toRestored, 'include');
  }
}

/** The relation may be one of another model on the same table. */
const columnIn = (table: Table, column: Column): Column =>
  table.stored.find(({ field }) => field === column.field) ?? column;

const textIn = (table: Table, pending: PendingRow, column: Column) =>
  pendingTuple(pending, [columnIn(table, column)])[0] ?? null;

const holdsWhen = (table: Table, pending: PendingRow, { when }: RelationInfo): boolean =>
  when.every(({ column, text }) => textIn(table, pending, column) === text);

/** What a column of a `when` will hold. A new row may leave it to the table's default. */
function resultingValue(table: Table, pending: PendingRow, column: Column): Sql {
  const { name, catalog } = columnIn(table, column);
  const { isNewRecord, dataValues } = pending.instance;
  const isLeftOut = isNewRecord && dataValues[name] === undefined;
  return isLeftOut && catalog?.defaultSql ? raw(catalog.defaultSql) : param(textIn(table, pending, column));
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
  const columns = [...new Set(relations.flatMap(referringColumns))];
  const cells = columns.map((each) => ({
    column: each,
    values: pendingRows.map((pending) =>
      each === relations[0]?.parentKey
        ? param(textIn(resource.table, pending, each))
        : resultingValue(resource.table, pending, each),
    ),
  }));
  const statement = await checker.build((rowConditions) => {
    const targets: RowConditions = { ...rowConditions, rows: (entity) => rowConditions.rows(entity, deleted) };
    return danglingSql(resource.table, { relations, columns, cells }, targets);
  });
  const [dangling] = statement ? await withFieldErrors(call, pendingRows, () => call.select(statement)) : [];
  const path = dangling && pendingRows[Number(dangling[POSITION])]?.path;
  if (path) throw fieldError('NOT_FOUND', mayName(resource, column) ? `${path}.${column.name}` : path, missingRelated);
}
