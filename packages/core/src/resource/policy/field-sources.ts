// Which fields a computed one is made of, so that it is withheld with them.
import { type Column, primaryOf } from '../../model/column.js';
import type { Table } from '../../model/table.js';
import { columnsIn } from '../../model/uniques.js';
import type { Sql } from '../../sql/sql.js';
import { type Entity, entitiesOf, hasReadRule } from '../entity.js';
import type { AppSql, EntityField, Field } from '../field.js';

/** Gives the app's SQL as it is rendered for a call, if that is known. */
export type RenderedSql = (part: AppSql) => Sql | undefined;

/** The fields that a computed one gives away, unless it has a rule of its own for who may read it. */
export function sourcesOf(entity: Entity, { name, expression }: Field, rendered: RenderedSql): EntityField[] {
  if (!expression || hasReadRule(entity, name)) return [];
  switch (expression.kind) {
    case 'related': {
      const { relation, field, where } = expression;
      const measured: EntityField[] = field ? [[relation, field]] : [];
      return where ? [...measured, ...namedIn(rendered(where), relation, entity)] : measured;
    }
    case 'path':
      return [[entity, expression.column]];
    case 'lower':
      return [[entity, expression.field]];
    case 'sql':
      return namedIn(rendered(expression.sql), entity, entity);
    default:
      return [];
  }
}

/** The columns that SQL on `subject` names: its own, and in a subquery those of any table that `owner` leads to. */
function namedIn(part: Sql | undefined, subject: Entity, owner: Entity): EntityField[] {
  if (!part) return [];
  // PostgreSQL reads a name that has no quotes in lower case.
  const text = `${part.text} ${part.text.toLowerCase()}`;
  // Only SQL that the app has written by hand can hold a subquery.
  const others = part.readsOtherRows
    ? entitiesOf(owner).filter(({ table }) => text.includes(table.model.tableName))
    : [];
  return [...new Set([subject, ...others])].flatMap((entity) =>
    columnsRead(text, entity.table).map((column): EntityField => [entity, primaryOf(column)]),
  );
}

function columnsRead(text: string, { alias, stored }: Table): Column[] {
  const row = alias.text;
  const bare = text.replace(/\s+/g, '');
  const takesWholeRow = [`(${row})`, `(${row},`, `,${row})`, `${row}.*`, `${row}::`].some((use) => bare.includes(use));
  return takesWholeRow ? stored : columnsIn(text, stored);
}
