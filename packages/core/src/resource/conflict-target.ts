import type { Column } from '../model/column.js';
import type { UniqueIndex } from '../model/uniques.js';
import { TRUE } from '../sql/conditions.js';

/**
 * The unique index that `conflictFields` names: one that the model declares before any other, and a whole one
 * before a partial one. The fields that
 * the server assigns may be left out, since a client does not know of them.
 */
export function findUnique(
  uniques: UniqueIndex[],
  names: readonly string[],
  isAssigned: (column: Column) => boolean,
): UniqueIndex | undefined {
  const fits = uniques.filter(
    ({ columns }) =>
      names.every((name) => columns.some((column) => column.name === name)) &&
      columns.every((column) => names.includes(column.name) || isAssigned(column)),
  );
  // With an index on (slug) and one on (orgId, slug), `['slug']` means the first.
  const rank = ({ columns, predicate, declared }: UniqueIndex) =>
    (declared ? 0 : 1000) + 2 * columns.length + (predicate === TRUE ? 0 : 1);
  return fits.sort((a, b) => rank(a) - rank(b))[0];
}

/** The choices for `conflictFields`, written out with the columns that `mayName` allows. */
export function listUniques(uniques: UniqueIndex[], mayName: (column: Column) => boolean): string {
  const choices = uniques.map(({ columns }) => columns.filter(mayName).map(({ name }) => name));
  return [...new Set(choices.filter((names) => names.length > 0).map((names) => `[${names.join(', ')}]`))].join(', ');
}
