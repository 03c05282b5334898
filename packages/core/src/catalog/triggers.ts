import type { CatalogTable } from './catalog.js';

/** The bits of `pg_trigger.tgtype`. */
export const triggerBits = { row: 1, before: 2, insert: 4, delete: 8, update: 16 } as const;

export type WriteEvent = 'insert' | 'update' | 'delete';

/**
 * Whether a statement's RETURNING tells all that it does to a row, and whether it may set a column to the value that
 * the column has. That holds for an ordinary table with no triggers but those that see each row before it is written.
 */
export function returningIsFinal(real: CatalogTable | undefined, event: WriteEvent): boolean {
  if (!real || (real.kind !== 'r' && real.kind !== 'p') || real.redirects) return false;
  if (event === 'update' && real.columnGrants) return false;
  const beforeRow = triggerBits.row | triggerBits.before;
  return real.triggers.every(
    ({ bits, byColumn }) =>
      !(bits & triggerBits[event]) ||
      (event !== 'delete' && (bits & beforeRow) === beforeRow && !(byColumn && event === 'update')),
  );
}

/** Whether an UPDATE must name only the columns that it changes, since a grant or a trigger goes by that. */
export const setsOnlyChanges = (real: CatalogTable | undefined): boolean =>
  real !== undefined && (real.columnGrants || real.triggers.some(({ byColumn }) => byColumn));

export const hasTriggers = (real: CatalogTable | undefined): boolean => Boolean(real?.triggers.length);

/** Whether a trigger sees each new row first. `ON CONFLICT` would update with what it has made of the values. */
export function hasBeforeInsertTrigger(real: CatalogTable | undefined): boolean {
  const wanted = triggerBits.row | triggerBits.before | triggerBits.insert;
  return real?.triggers.some(({ bits }) => (bits & wanted) === wanted) === true;
}
