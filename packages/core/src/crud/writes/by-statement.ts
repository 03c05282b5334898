// Writes any number of rows with one statement, and does for them what `save()` would. No hook runs.
import type { Options } from '../../database/internals.js';
import { CrudError } from '../../errors/crud-error.js';
import { validateObserving } from '../../model/async-validators.js';
import { type Column, isGenerated } from '../../model/column.js';
import { hooksCreate, hooksUpdate, validatorsWait } from '../../model/hooks.js';
import { leaveToDatabase, omitsNull, timestampValue } from '../../model/internals.js';
import type { Table } from '../../model/table.js';
import { insertStatements } from '../../query/insert.js';
import { keyOf, type Stored } from '../../query/selection.js';
import { touch, updateStatements } from '../../query/update.js';
import { type RowValues, valueWriter } from '../../query/values.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { Call } from '../call.js';
import { multipleResults } from '../lookup.js';
import { type Draft, isChanged, storedValue } from './draft.js';
import { pointingAt } from './failures.js';

/** Whether new rows can be written by statement. If so, they have been validated. */
export const canInsertByStatement = async (call: Call, table: Table, drafts: Draft[]): Promise<boolean> =>
  !hooksCreate(table) && validateUnlessWaiting(call, table, drafts);

export const canUpdateByStatement = async (call: Call, table: Table, drafts: Draft[]): Promise<boolean> =>
  !hooksUpdate(table) && validateUnlessWaiting(call, table, drafts);

/** Gives up at the first validator that returns a promise. Its verdict is void, as the earlier rows are not yet written. */
async function validateUnlessWaiting(call: Call, table: Table, drafts: Draft[]): Promise<boolean> {
  const now = new Date();
  for (const batch of table.validators === 'row' ? drafts.map((draft) => [draft]) : [drafts]) {
    try {
      await validate(call, table, batch, now);
    } catch (error) {
      if (!validatorsWait(table)) throw error;
    }
    if (validatorsWait(table)) return false;
  }
  return true;
}

/** Sets the timestamps of new rows, and runs the validators. */
export async function validate(call: Call, table: Table, drafts: Draft[], now = new Date()): Promise<void> {
  for (const draft of drafts) {
    const { instance } = draft;
    if (draft.isValidated) continue;
    if (instance.isNewRecord) {
      for (const column of [table.createdAt, table.updatedAt]) {
        if (column) instance.dataValues[column.name] ??= timestampValue(table.model, column.name, now);
      }
    }
    // Without validators only NOT NULL is left to check, and Sequelize takes longer over that than the insert does.
    if (table.validators !== 'none' || table.hasSetters || !isComplete(table, draft)) {
      excuseDefaults(table, draft);
      const fields = instance.isNewRecord ? undefined : instance.changed() || [];
      await pointingAt(call, [draft], () =>
        table.validators === 'row'
          ? validateObserving(table.model, instance, fields)
          : instance.validate({ hooks: false, fields }),
      );
    }
    draft.isValidated = true;
  }
}

const isLeftToDatabase = ({ autoIncrement, real }: Column) => autoIncrement || real?.defaulted || real?.generated;

/** Whether the draft gives no NOT NULL column a NULL. */
export function isComplete({ stored, createdAt, updatedAt }: Table, draft: Draft): boolean {
  const { dataValues, isNewRecord } = draft.instance;
  return stored.every((column) => {
    if (column.nullable || (dataValues[column.name] ?? null) !== null) return true;
    if (!isNewRecord) return !isChanged(draft, column);
    return column === createdAt || column === updatedAt || (isLeftToDatabase(column) && !isChanged(draft, column));
  });
}

/** Sequelize would ask for the values that the table's own defaults give. */
export function excuseDefaults({ columns }: Table, draft: Draft): void {
  const isExcused = (column: Column) =>
    !column.attribute.allowNull &&
    !column.attribute.autoIncrement &&
    isLeftToDatabase(column) &&
    !isChanged(draft, column);
  if (draft.instance.isNewRecord) leaveToDatabase(draft.instance, [...columns.values()].filter(isExcused));
}

/** What new rows give their columns. */
export function newValues(table: Table, drafts: Draft[], columns = table.stored): RowValues[] {
  const write = valueWriter(table);
  // Sequelize puts NULL in a key that has no value yet.
  const omitting = columns.filter(
    (column) => column.autoIncrement || column.attribute.primaryKey || omitsNull(table.model, column.field),
  );
  return drafts.map((draft) => {
    const row: RowValues = new Map();
    for (const column of columns) {
      const value = storedValue(draft, column);
      if (value !== undefined && !(value === null && omitting.includes(column))) row.set(column, write(column, value));
    }
    return row;
  });
}

/** What stored rows change. */
export function changedValues(table: Table, drafts: Draft[]): RowValues[] {
  const write = valueWriter(table);
  const writable = table.stored.filter((column) => !isGenerated(column));
  return drafts.map((draft) => {
    const changed = writable.filter((column) => isChanged(draft, column) && storedValue(draft, column) !== undefined);
    return new Map(changed.map((column) => [column, write(column, storedValue(draft, column))]));
  });
}

export const touchNow = (table: Table): RowValues =>
  touch(table, table.updatedAt && timestampValue(table.model, table.updatedAt.name, new Date()));

export async function executeAll(call: Call, statements: Sql[], options?: Options): Promise<Stored[]> {
  const [only] = statements;
  if (only && statements.length === 1) return call.execute(only, options);
  const returned: Stored[][] = [];
  for (const statement of statements) returned.push(await call.execute(statement, options));
  return returned.flat();
}

export const skippedInsert = ({ name }: Table) =>
  new CrudError('INTERNAL', `A trigger has skipped the insert of a ${name}`);

/** `tail` ends the statement; its RETURNING yields the rows in the same order. */
export async function insertByStatement(call: Call, table: Table, drafts: Draft[], tail: Sql): Promise<Stored[]> {
  await validate(call, table, drafts);
  return pointingAt(call, drafts, () => executeAll(call, insertStatements(table, newValues(table, drafts), tail)));
}

/** Resolves to whether each row that had a change has taken it. */
export async function updateByStatement(call: Call, table: Table, drafts: Draft[]): Promise<boolean> {
  await validate(call, table, drafts);
  const changing = drafts.filter(({ instance }) => instance.changed());
  return pointingAt(call, drafts, async () => {
    const touched = touchNow(table);
    const rows = changedValues(table, changing)
      .map((values, index) => ({
        key: keyOf(table, changing[index]?.stored as Stored),
        values: new Map([...values, ...touched]),
      }))
      .filter(({ values }) => values.size > 0);
    const written = rows.length > 0 ? await executeAll(call, updateStatements(table, rows, sql`1`)) : [];
    // A row that shares a key with these has not been looked at, and may be outside the bounds.
    if (written.length > rows.length) throw multipleResults(table);
    return written.length === rows.length;
  });
}
