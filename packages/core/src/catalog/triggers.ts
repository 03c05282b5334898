import type { CatalogTable, CatalogTrigger } from './catalog.js';

/** The bits of `pg_trigger.tgtype`. */
export const triggerBits = { row: 1, before: 2, insert: 4, delete: 8, update: 16 } as const;

export type WriteEvent = 'insert' | 'update' | 'delete';

/**
 * Whether a statement's RETURNING tells all that it does to a row, and whether it may set a column to the value that
 * the column has. That holds for an ordinary table with no triggers but those that see each row before it is written.
 */
export function returningIsFinal(table: CatalogTable | undefined, event: WriteEvent): boolean {
  if (!table || (table.kind !== 'r' && table.kind !== 'p') || table.redirects) return false;
  if (event === 'update' && table.columnGrants) return false;
  return table.triggers.every((trigger) => keepsReturningFinal(trigger, event));
}

function keepsReturningFinal({ bits, byColumn }: CatalogTrigger, event: WriteEvent): boolean {
  const fires = (bits & triggerBits[event]) !== 0;
  if (!fires) return true;
  if (event === 'delete') return false;
  // An `UPDATE OF` trigger fires for a column that is named, even if its value stays.
  if (event === 'update' && byColumn) return false;
  const beforeRow = triggerBits.row | triggerBits.before;
  return (bits & beforeRow) === beforeRow;
}

/** Whether an UPDATE must name only the columns that it changes, since a grant or a trigger goes by that. */
export const setsOnlyChanges = (table: CatalogTable | undefined): boolean =>
  table !== undefined && (table.columnGrants || table.triggers.some(({ byColumn }) => byColumn));

export const hasTriggers = (table: CatalogTable | undefined): boolean => Boolean(table?.triggers.length);

/** Whether a trigger sees each new row first. `ON CONFLICT` would update with what it has made of the values. */
export function hasBeforeInsertTrigger(table: CatalogTable | undefined): boolean {
  const wanted = triggerBits.row | triggerBits.before | triggerBits.insert;
  return table?.triggers.some(({ bits }) => (bits & wanted) === wanted) === true;
}
