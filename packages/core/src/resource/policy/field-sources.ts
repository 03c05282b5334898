// Which fields a computed one is made of, so that it is withheld with them.
import { primaryOf } from '../../model/column.js';
import { columnsIn } from '../../model/uniques.js';
import type { Sql } from '../../sql/sql.js';
import { type Entity, entitiesOf, hasReadRule } from '../entity.js';
import type { AppSql, EntityField, Field } from '../field.js';
import { readsWholeRow } from './whole-row.js';

/** Gives the app's SQL as it is rendered for a call, if that is known. */
export type RenderedSql = (part: AppSql) => Sql | undefined;

/** The fields that a computed one gives away, unless it has a rule of its own for who may read it. */
export function sourcesOf(entity: Entity, { name, expression, computed }: Field, rendered: RenderedSql): EntityField[] {
  if (!(expression || computed) || hasReadRule(entity, name)) return [];
  if (computed) return sourcesInScope(entity, computed.source);
  switch (expression?.kind) {
    case 'related': {
      const { relation, field, where } = expression;
      const measured: EntityField[] = field ? [[relation, field]] : [];
      return where ? [...measured, ...namedIn(rendered(where), relation, entity)] : measured;
    }
    case 'path':
      return [[entity, expression.column]];
    case 'link':
      return [[expression.through, expression.field]];
    case 'lower':
      return [[entity, expression.field]];
    case 'sql':
      return namedIn(rendered(expression.sql), entity, entity);
    default:
      return [];
  }
}

/** The columns that an attribute of the model's scope is computed from, in its own table or in one that it joins. */
function sourcesInScope(entity: Entity, source: Sql): EntityField[] {
  const joined = [...entity.relations.values()].filter(({ name }) =>
    source.text.replaceAll('"', '').includes(`${name}.`),
  );
  const named = [entity, ...joined].flatMap((subject) => namedIn(source, subject, entity));
  // SQL reads the stored value, even of a column that the scope selects something else for.
  return named.map(([owner, column]) => [owner, { ...column, computed: undefined }]);
}

/** The columns that SQL on `subject` reads: its own, and in a subquery those of any table that `owner` leads to. */
function namedIn(part: Sql | undefined, subject: Entity, owner: Entity): EntityField[] {
  if (!part) return [];
  // PostgreSQL reads a name that has no quotes in lower case.
  const text = `${part.text} ${part.text.toLowerCase()}`;
  // Only SQL that the app has written by hand can hold a subquery.
  const others = part.readsOtherRows
    ? entitiesOf(owner).filter(({ table }) => text.includes(table.model.tableName))
    : [];
  return [...new Set([subject, ...others])].flatMap((entity) => {
    const { table } = entity;
    const columns = readsWholeRow(part.text, table) ? table.stored : columnsIn(text, table.stored);
    return columns.map((column): EntityField => [entity, primaryOf(column)]);
  });
}
