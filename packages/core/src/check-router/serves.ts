// Whether PostgreSQL can use an index for a need.
import type { CatalogIndex } from '../catalog/catalog.js';
import type { Column } from '../model/column.js';
import type { OrderTerm } from '../resource/entity.js';
import { tenantColumns } from '../resource/policy/policy-text.js';
import { bare, fixedValues, holdsAllRows } from './conditions.js';
import type { FullTextNeed, Need, RangeNeed, SearchNeed } from './needs.js';

type Term = CatalogIndex['terms'][number];

export function serves(index: CatalogIndex, need: Need): boolean {
  if (need.kind === 'fullText') return servesFullText(index, need);
  return need.kind === 'search' ? servesSearch(index, need) : servesRange(index, need);
}

/** As the catalog writes it, a language has its schema only if it is not on the search path. */
const spelling = (expression: string) =>
  bare(
    expression
      .replace(/COALESCE\(\(/g, 'COALESCE cast(')
      .replace(/'(\w+\.)?(\w+)'::regconfig/g, (_, __, name) => name.toLowerCase()),
  );

function servesFullText(index: CatalogIndex, { entity, column, expression }: FullTextNeed): boolean {
  const wanted = expression && spelling(expression.replace(/COALESCE\((?=[^,]*::text,)/g, 'COALESCE(('));
  const fits = (term: Term) =>
    wanted ? spelling(term.expression ?? '') === wanted : term.column === column.catalogName;
  return ['gin', 'gist'].includes(index.method) && index.terms.some(fits) && holdsAllRows(index, entity, []);
}

function servesSearch(index: CatalogIndex, { entity, column }: SearchNeed): boolean {
  const fits = ({ column: name, expression, collation, operatorClass }: Term) => {
    if (!/^gi(n|st)_trgm_ops$/.test(operatorClass)) return false;
    if ((name ?? bare(expression ?? '')) !== column.catalogName) return false;
    // Such a column is searched under the default collation, which the catalog takes as an expression's own.
    if (column.type.looseCollation) return collation === '"default"' || (!name && collation === null);
    return !name || collation === null;
  };
  return index.terms.some(fits) && holdsAllRows(index, entity, [column]);
}

const isOn = ({ column, collation }: Term, { catalogName }: Column) => column === catalogName && collation === null;

function servesRange(index: CatalogIndex, need: RangeNeed): boolean {
  const { entity, equal, order } = need;
  const tenants = tenantColumns(entity);
  if (!['btree', 'hash'].includes(index.method) || !holdsAllRows(index, entity, [...equal, ...tenants])) return false;
  // After `IS NULL`, the planner can narrow by the next column, but does not see that it is in order.
  const fixed = [...fixedValues(entity)].filter(([, value]) => value !== null || order.length === 0);
  const known = [...equal, ...tenants, ...fixed.map(([column]) => column)];

  // Try each run of leading columns that the statement holds to one value.
  const leading: Column[] = [];
  for (let length = 0; ; length++) {
    if (equal.every((column) => leading.includes(column)) && givesOrder(index, leading, need)) return true;
    const term = index.terms[length];
    const next = term && known.find((column) => isOn(term, column));
    if (!next)
      return (
        equal.length > 0 &&
        identifies(
          leading.filter((column) => equal.includes(column)),
          need,
        )
      );
    leading.push(next);
  }
}

function givesOrder({ terms, method }: CatalogIndex, leading: Column[], need: RangeNeed): boolean {
  const wanted = need.order.filter(({ path }) => !leading.includes(path.column));
  const rest = method === 'btree' ? terms.slice(leading.length) : [];
  const isReversed = rest[0]?.descending !== wanted[0]?.descending;
  const matches = ({ path, descending, nullsFirst }: OrderTerm, term: Term | undefined) =>
    term !== undefined &&
    isOn(term, path.column) &&
    !term.operatorClass.endsWith('_pattern_ops') &&
    (term.descending !== descending) === isReversed &&
    (term.nullsFirst !== nullsFirst) === isReversed;
  const count = wanted.findIndex((term, position) => !matches(term, rest[position]));
  if (count < 0) return true;
  // What follows columns that are unique has no ties to break.
  const sorted = wanted.slice(0, count).map(({ path }) => path.column);
  return (count > 0 || need.equal.length > 0) && identifies([...leading, ...sorted], need);
}

function identifies(columns: Column[], { entity, equal }: RangeNeed): boolean {
  return (entity.table.catalog?.indexes ?? []).some(
    (index) =>
      index.unique &&
      holdsAllRows(index, entity, equal) &&
      index.terms.every((term) => columns.some((column) => isOn(term, column))),
  );
}
