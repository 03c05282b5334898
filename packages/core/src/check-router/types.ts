import type { CatalogType } from '../catalog/catalog.js';
import type { DataType } from '../column-types/column-types.js';
import { dataTypeOf, kindOf } from '../column-types/data-types.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import { differInType } from '../query/key-casts.js';
import { type CheckedRouter, columnsInUse, isSendable, offers, relationsOf, SAVES } from './checked-router.js';
import { errorIf, type Finding } from './finding.js';

type Problem = { text: string; callsFail?: boolean };

/** By `kindOf`. Every other kind is read as a string. */
const READ_AS: Record<string, string> = {
  integer: 'a number',
  float: 'a number',
  boolean: 'a boolean',
  time: 'a Date',
  bytes: 'bytes',
  json: 'parsed JSON',
};
/** The kinds that can hold some of each other's values. */
const FAMILIES: Record<string, string> = { integer: 'float', bigint: 'float', decimal: 'float', day: 'time' };
const TEXTUAL = ['text', 'enum'];

const familyOf = (kind: string) => FAMILIES[kind] ?? kind;
const innerOf = (kind: string) => /^\w+ of (.*)/.exec(kind)?.[1];

function readAs(kind: string, catalogType?: CatalogType): string {
  const inner = innerOf(kind);
  if (inner) return `${kind.startsWith('array') ? 'an array' : 'a range'} with ${readAs(inner)} in it`;
  return READ_AS[kind] ?? (/^(interval|point|circle)$/.test(catalogType?.name ?? '') ? 'an object' : 'a string');
}

export function typeMismatches(router: CheckedRouter): Finding[] {
  const { resource } = router;
  const { createdAt, updatedAt } = resource.table;
  const columns = columnsInUse(router).flatMap(({ entity, column }) => {
    const isStamped = offers(router, SAVES) && [createdAt, updatedAt].includes(column);
    const isWritten = entity === resource && (isStamped || isSendable(router, column));
    const isRead = entity.fields.has(column.name) && !column.getter;
    const catalogType = column.catalog?.type;
    if (!catalogType || !(isRead || isWritten)) return [];
    const problem = problemOf(column, catalogType, { isRead, isWritten });
    return problem ? mismatch(entity.table, column, problem) : [];
  });
  const links = relationsOf(resource).flatMap(({ parent, relation }) => {
    const [near, far] = [
      { table: parent.table, column: relation.parentKey },
      { table: relation.table, column: relation.relatedKey },
    ];
    const { through } = relation;
    if (!through) return relation.kind === 'belongsTo' ? incomparable(near, far) : incomparable(far, near);
    return [
      ...incomparable({ table: through.table, column: through.parentKey }, near),
      ...incomparable({ table: through.table, column: through.relatedKey }, far),
    ];
  });
  return [...columns, ...links];
}

const mismatch = (table: Table, { name, catalog }: Column, { text, callsFail = false }: Problem): Finding => ({
  code: 'TYPE_MISMATCH',
  severity: errorIf(callsFail),
  model: table.name,
  field: name,
  message: `${table.name}.${name} is ${catalog?.type.sql} in ${table.sql.text}, ${text}.`,
});

function problemOf(column: Column, catalogType: CatalogType, use: { isRead: boolean; isWritten: boolean }) {
  const declared = column.attribute.type as DataType;
  const actual = dataTypeOf(catalogType, declared);
  const [kind, catalogKind] = [kindOf(declared), kindOf(actual)];
  // Only the app knows what its own data type expects.
  if (kind === 'raw' || kind === 'custom') return undefined;
  if (kind === catalogKind) return labelProblem(declared, actual, use) ?? sizeProblem(declared, actual, use);

  const but = `but ${declared.key} in the model`;
  const isListed = (name: string) => name.startsWith('array');
  if (innerOf(kind) && isListed(kind) !== isListed(catalogKind) && catalogKind !== 'custom')
    return { text: `${but}, so filters on it fail`, callsFail: true };
  const isLoose = [kind, catalogKind].some((name) => [...TEXTUAL, 'json', 'custom'].includes(name) || innerOf(name));
  if (!isLoose && familyOf(kind) !== familyOf(catalogKind))
    return { text: `${but}, whose values the column cannot hold`, callsFail: use.isWritten };
  if (use.isWritten && ['float', 'decimal'].includes(kind) && ['integer', 'bigint'].includes(catalogKind))
    return { text: `${but}, so a fraction is refused` };
  const consequence = use.isRead ? readMismatch(kind, catalogKind, catalogType) : undefined;
  return consequence ? { text: `${but}, so ${consequence}` } : undefined;
}

function readMismatch(kind: string, catalogKind: string, catalogType: CatalogType): string | undefined {
  if (kind === 'day' && catalogKind === 'time') return 'a read gives a time of day too';
  // These are selected as text, and read by the model's type.
  const isConverted = ['bigint', 'decimal', 'day'].includes(kind) || (kind === 'time' && catalogKind === 'day');
  const [read, expected] = [readAs(catalogKind, catalogType), readAs(kind)];
  return isConverted || read === expected ? undefined : `a read gives ${read}, not ${expected}`;
}

function labelProblem(declared: DataType, actual: DataType, use: { isWritten: boolean }): Problem | undefined {
  const [ofModel = [], ofTable = []] = [declared, actual].map((type) => (type.type ?? type).values);
  const without = (a: string[], b: string[]) =>
    a.flatMap((value) => (b.includes(value) ? [] : `'${value}'`)).join(', ');
  const [lacking, extra] = [without(ofModel, ofTable), without(ofTable, ofModel)];
  if (lacking) return { text: `which lacks the model's ${lacking}`, callsFail: use.isWritten };
  return extra ? { text: `which also has ${extra}, unknown to the model` } : undefined;
}

/** A column that is roomier than the model says does no harm. */
function sizeProblem(declared: DataType, actual: DataType, use: { isWritten: boolean }): Problem | undefined {
  if (!use.isWritten || actual.key !== 'STRING') return undefined;
  const most = actual.options?.length ?? 0;
  const promised = ['STRING', 'CHAR'].includes(declared.key ?? '') ? (declared.options?.length ?? 255) : Infinity;
  return most < promised
    ? { text: `of at most ${most} characters, so text that the model allows is refused` }
    : undefined;
}

/** Types between which PostgreSQL has an `=`. */
const COMPARABLE = [
  /^(int[248]|float[48]|numeric)$/,
  /^(text|varchar|bpchar|citext|name)$/,
  /^(date|timestamp|timestamptz)$/,
  /^(inet|cidr)$/,
];

type Side = { table: Table; column: Column };

function incomparable(referring: Side, referred: Side): Finding[] {
  const [a, b] = [referring.column.catalog?.type, referred.column.catalog?.type];
  if (!a || !b || a.sql === b.sql) return [];
  if (COMPARABLE.some((family) => family.test(a.name) && family.test(b.name))) return [];
  // The library converts between text and a key. It does so too between an integer and a UUID, which never match.
  const isConverted = differInType(referring.column, referred.column);
  if (isConverted && [a, b].some(({ name }) => COMPARABLE[1]?.test(name))) return [];
  const outcome = isConverted ? 'so the relation finds no rows' : 'so calls that use the relation fail';
  const text = `but refers to ${referred.table.name}.${referred.column.name}, which is ${b.sql}, ${outcome}`;
  return [mismatch(referring.table, referring.column, { text, callsFail: !isConverted })];
}
