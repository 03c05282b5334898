import type { CatalogIndex } from '../../database/catalog.js';
import type { Column } from '../../model/column.js';
import { primaryName } from '../../model/table.js';
import type { UniqueIndex } from '../../model/uniques.js';
import { findUnique } from '../../resource/conflict.js';
import { covers, pinnedBy } from '../../resource/policy-text.js';
import { uniqueIndexOn } from './proposals.js';
import { offers, type Subject, UPSERTS } from './subject.js';

/** What is lacking if no unique index covers the option `upsert.conflictFields`. */
export function uncoveredConflict(subject: Subject): { column: Column; index?: CatalogIndex } | undefined {
  const { table, options } = subject.resource;
  const { scope } = options;
  const { real } = table;
  const names = options.upsert?.conflictFields?.map((name) => primaryName(table, name)) ?? [];
  const columns = names.flatMap((name) => table.columns.get(name) ?? []);
  const [column] = columns;
  if (!real || !column || !offers(subject, UPSERTS) || columns.some((own) => own.stored && !own.real)) return undefined;

  const isAssigned = (own: Column) => covers(options.assign, table, own);
  const hasIndexes = real.kind === 'r' || real.kind === 'p';
  // A deferrable index is not `enforced`, but is there all the same.
  const exists = ({ enforced, columns }: UniqueIndex) =>
    enforced ||
    real.indexes.some(
      ({ deferrable, terms }) =>
        deferrable && terms.every((term) => columns.some((own) => own.realName === term.column)),
    );
  // Of what lies under a view, only the model can tell.
  const actual = hasIndexes ? table.uniques.filter(exists) : table.uniques;
  if (findUnique(actual, names, isAssigned)) return undefined;

  if (!hasIndexes || columns.some(({ stored }) => !stored)) return { column };
  const declared = findUnique(table.uniques, names, isAssigned);
  const index = uniqueIndexOn(declared?.columns ?? [...pinnedBy(scope, table).filter(isAssigned), ...columns]);
  const predicate = declared && declared.deciding.length > 0 ? declared.predicate.text : null;
  return { column, index: { ...index, partial: predicate !== null, predicate } };
}
