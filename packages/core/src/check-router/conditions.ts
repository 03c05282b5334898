// What every statement asks of an entity's rows, which lets an index lead with a column or hold only some rows.
import type { CatalogIndex } from '../catalog/catalog.js';
import { type Column, primaryOf } from '../model/column.js';
import { scopeOf } from '../model/internals.js';
import type { Entity } from '../resource/entity.js';
import { isPlainObject } from '../util/objects.js';

/** The values that the model's scope, the association's and soft deletes give to columns. */
export function fixedValues({ table, fixed }: Entity): Map<Column, unknown> {
  const { where, paranoid } = scopeOf(table.model);
  const values = new Map<Column, unknown>();
  for (const [name, value] of [where, fixed].flatMap((condition) =>
    isPlainObject(condition) ? Object.entries(condition) : [],
  )) {
    const column = table.columns.get(name);
    if (column?.catalog && (value === null || typeof value !== 'object')) values.set(primaryOf(column), value);
  }
  if (table.deletedAt && paranoid !== false)
    values.set(table.deletedAt, table.deletedAt.attribute.defaultValue ?? null);
  return values;
}

/** SQL as the catalog writes it, without its casts, its parentheses and the quotes of its names. */
export const bare = (text: string): string =>
  text.replace(
    /('(?:[^']|'')*')|::(?:"[^"]*"|[a-z_\d.]| (?=[a-z]))+|"((?:[^"]|"")*)"|[()]/g,
    (_, literal, name) => literal ?? name?.replaceAll('""', '"') ?? '',
  );

function spellings({ catalogName: name }: Column, value: unknown): string[] {
  if (value === null) return [`${name} IS NULL`];
  const literal = `'${String(value).replaceAll("'", "''")}'`;
  const flag = typeof value === 'boolean' ? [value ? name : `NOT ${name}`] : [];
  return [`${name} = ${literal}`, `${name} = ${value}`, `${name} IS NOT NULL`, ...flag];
}

/** Whether an index holds all the rows that a statement may want. `compared` are the columns that it tests. */
export function holdsAllRows({ partial, predicate }: CatalogIndex, entity: Entity, compared: Column[]): boolean {
  if (!partial) return true;
  const known = [
    ...[...fixedValues(entity)].flatMap(([column, value]) => spellings(column, value)),
    ...compared.map(({ catalogName }) => `${catalogName} IS NOT NULL`),
  ];
  return bare(predicate ?? '')
    .split(' AND ')
    .every((condition) => known.includes(condition));
}
