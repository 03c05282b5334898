import type { CatalogIndex } from '../catalog/catalog.js';
import type { Column } from '../model/column.js';
import { primaryName } from '../model/table.js';
import type { UniqueIndex } from '../model/uniques.js';
import { findUnique } from '../resource/conflict-target.js';
import { covers, isFunction, pinnedBy } from '../resource/policy/policy-text.js';
import { type CheckedRouter, offers, UPSERTS } from './checked-router.js';
import { uniqueIndexOn } from './proposals.js';

interface UncoveredConflict {
  column: Column;
  index?: CatalogIndex;
  /** Whether upserts fail whatever a function assigns. */
  callsFail: boolean;
}

/** What is lacking if no unique index covers the option `upsert.conflictFields`. */
export function uncoveredConflict(router: CheckedRouter): UncoveredConflict | undefined {
  const { table, options } = router.resource;
  const { scope } = options;
  const { catalog } = table;
  const names = options.upsert?.conflictFields?.map((name) => primaryName(table, name)) ?? [];
  const columns = names.flatMap((name) => table.columns.get(name) ?? []);
  const [column] = columns;
  if (
    !catalog ||
    !column ||
    !offers(router, UPSERTS) ||
    columns.some((candidate) => candidate.stored && !candidate.catalog)
  )
    return undefined;

  const policies = [options.assign, options.assignOnCreate];
  const isAssigned = (candidate: Column) => policies.some((policy) => covers(policy, table, candidate));
  const hasIndexes = catalog.kind === 'r' || catalog.kind === 'p';
  // A deferrable index is not `enforced`, but is there all the same.
  const exists = ({ enforced, columns }: UniqueIndex) =>
    enforced ||
    catalog.indexes.some(
      ({ deferrable, terms }) =>
        deferrable && terms.every((term) => columns.some((candidate) => candidate.catalogName === term.column)),
    );
  // Of what lies under a view, only the model can tell.
  const actual = hasIndexes ? table.uniques.filter(exists) : table.uniques;
  if (findUnique(actual, names, isAssigned)) return undefined;
  const callsFail = !policies.some(isFunction) || !findUnique(actual, names, () => true);

  if (!hasIndexes || columns.some(({ stored }) => !stored)) return { column, callsFail };
  const declared = findUnique(table.uniques, names, isAssigned);
  const index = uniqueIndexOn(declared?.columns ?? [...pinnedBy(scope, table).filter(isAssigned), ...columns]);
  const predicate = declared && declared.deciding.length > 0 ? declared.predicate.text : null;
  return { column, callsFail, index: { ...index, partial: predicate !== null, predicate } };
}
