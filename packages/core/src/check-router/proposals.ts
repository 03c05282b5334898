// New indexes, in the catalog's own terms so that they can be judged like real ones, and as SQL.
import type { CatalogIndex } from '../catalog/catalog.js';
import type { Column } from '../model/column.js';
import { pinnedBy } from '../resource/policy/policy-text.js';
import { label } from '../sql/sql.js';
import type { TableLocation } from './checked-router.js';
import { bare, fixedValues } from './conditions.js';
import type { Need, RangeNeed } from './needs.js';

type Term = CatalogIndex['terms'][number];

const MOST_NAME_BYTES = 63;
/** The types whose text depends on no setting, as an index requires. */
const FIXED_TEXT = /^(text|varchar|bpchar|citext|name|int[248]|float[48]|numeric|uuid|bool|jsonb?|inet|cidr|macaddr)$/;

const quoted = (name: string) => label(name).text;

const termOn = ({ catalogName }: Column, rest: Partial<Term> = {}): Term => ({
  column: catalogName,
  expression: null,
  collation: null,
  operatorClass: '',
  descending: false,
  nullsFirst: false,
  ...rest,
});

const indexOf = (terms: Term[], rest: Partial<CatalogIndex> = {}): CatalogIndex => ({
  name: '',
  method: 'btree',
  unique: false,
  deferrable: false,
  nullsEqual: false,
  partial: false,
  predicate: null,
  terms: terms.filter((term, position) => terms.findIndex(({ column }) => column === term.column) === position),
  ...rest,
});

export const uniqueIndexOn = (columns: Column[]): CatalogIndex =>
  indexOf(
    columns.map((column) => termOn(column)),
    { unique: true },
  );

/** The index for a need, unless none can serve it. */
export function propose(need: Need): CatalogIndex | undefined {
  if (need.kind !== 'fullText') return need.kind === 'range' ? rangeIndex(need) : trigramIndex(need.column);
  const { column, expression } = need;
  const isFixed = expression
    ? FIXED_TEXT.test(column.catalog?.type.name ?? '')
    : column.catalog?.type.name === 'tsvector';
  return isFixed
    ? indexOf([termOn(column, expression ? { column: null, expression } : {})], { method: 'gin' })
    : undefined;
}

const isTrigram = ({ terms }: CatalogIndex) => terms.some(({ operatorClass }) => operatorClass === 'gin_trgm_ops');

function rangeIndex({ entity, equal, order, covering }: RangeNeed): CatalogIndex {
  const { table } = entity;
  const scope = entity.policy.scopes[0]?.source;
  const constants = [...fixedValues(entity)].filter(([column, value]) => value !== null && column !== table.deletedAt);
  // A value of a key is selective by itself, and its index then serves unscoped queries too.
  const fixed = equal.length > 0 ? equal : [...pinnedBy(scope, table), ...constants.map(([column]) => column)];
  const sorted = order.filter(({ path }) => !fixed.includes(path.column));
  // An index serves its exact reverse, so it may as well start upwards.
  const isReversed = sorted[0]?.descending === true;
  return indexOf([
    ...fixed.filter(({ catalog }) => catalog).map((column) => termOn(column)),
    ...sorted.map(({ path, descending, nullsFirst }) =>
      termOn(path.column, { descending: descending !== isReversed, nullsFirst: nullsFirst !== isReversed }),
    ),
    ...(covering?.catalog ? [termOn(covering)] : []),
  ]);
}

function trigramIndex(column: Column): CatalogIndex | undefined {
  const type = column.catalog?.type.name ?? '';
  if (!FIXED_TEXT.test(type)) return undefined;
  const isText = type === 'text' || type === 'varchar';
  const value = isText ? {} : { column: null, expression: `(${quoted(column.catalogName)}::text)` };
  const collation = column.type.looseCollation ? '"default"' : null;
  return indexOf([termOn(column, { ...value, collation, operatorClass: 'gin_trgm_ops' })], { method: 'gin' });
}

/** A name as PostgreSQL would choose it. `taken` gains it. */
function nameFor(index: CatalogIndex, location: TableLocation, taken: Set<string>): string {
  const wordFor = ({ column, expression }: Term) => column ?? (isTrigram(index) ? bare(expression ?? '') : 'full_text');
  const words = [location.name, ...index.terms.map(wordFor)];
  const plainEnding = isTrigram(index) ? '_trgm_idx' : '_idx';
  const ending = index.unique ? '_key' : plainEnding;
  for (let number = 0; ; number++) {
    const suffix = ending + (number || '');
    const stem = [...words.join('_')];
    while (Buffer.byteLength(stem.join('') + suffix) > MOST_NAME_BYTES) stem.pop();
    const name = stem.join('') + suffix;
    const identity = JSON.stringify([location.database, location.schema, name]);
    if (location.takenNames.includes(name) || taken.has(identity)) continue;
    taken.add(identity);
    return name;
  }
}

/** `taken` holds the names of the other fixes, so that all of them can be run. */
export function createIndexSql(index: CatalogIndex, location: TableLocation, taken: Set<string>): string {
  const { trigramSchema } = location;
  const terms = index.terms.map(({ column, expression, collation, operatorClass, descending, nullsFirst }) => {
    const parts = [
      expression ?? quoted(column ?? ''),
      collation && `COLLATE ${collation}`,
      operatorClass && (trigramSchema ? `${quoted(trigramSchema)}.${operatorClass}` : operatorClass),
      descending && 'DESC',
      nullsFirst !== descending && (nullsFirst ? 'NULLS FIRST' : 'NULLS LAST'),
    ];
    return parts.filter(Boolean).join(' ');
  });
  const extension = isTrigram(index) && !trigramSchema ? 'CREATE EXTENSION IF NOT EXISTS pg_trgm; ' : '';
  const table = `${quoted(location.schema)}.${quoted(location.name)}${index.method === 'gin' ? ' USING gin' : ''}`;
  const where = index.predicate ? ` WHERE ${index.predicate}` : '';
  const name = quoted(nameFor(index, location, taken));
  return `${extension}CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${name} ON ${table} (${terms.join(', ')})${where};`;
}
