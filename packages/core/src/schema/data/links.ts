// The ids of a many-to-many write, and the link's own columns beside them.
import { z } from 'zod/v4';
import { type Column, isGenerated, primaryOf } from '../../model/column.js';
import { idColumnOf, type JoinTableInfo, type RelationInfo } from '../../resource/entity.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject } from '../../util/objects.js';
import { declared, forward, listOf, oneOf } from '../../util/zod.js';
import { operandSchema, valueSchema } from '../column-values.js';
import { later, plain, strict } from '../parsing.js';
import { shownAs, withoutReferences } from '../published/published-form.js';

/** A related row's id, and what its link should hold, as it was sent. */
export interface LinkItem {
  id: unknown;
  through?: unknown;
  /** Where the item is in the input. */
  path: string;
}

export const linkItems = (ids: unknown[], path: string): LinkItem[] =>
  ids.map((item, index) => ({ ...(isPlainObject(item) ? item : { id: item }), path: `${path}.${index}` }) as LinkItem);

/** The `throughFields` that are the client's to write. */
export function writableThrough({
  table,
  fields,
  parentKey,
  relatedKey,
  fixed = {},
  unwritable,
}: JoinTableInfo): Column[] {
  const taken = [parentKey, relatedKey, ...table.key, table.createdAt, table.updatedAt, table.deletedAt, table.version];
  return [...fields.values()].filter(
    (column) =>
      (column.stored || column.setter) &&
      !isGenerated(column) &&
      !taken.includes(primaryOf(column)) &&
      !unwritable.has(column.name) &&
      !(column.name in fixed),
  );
}

const throughSchemas = new WeakMap<JoinTableInfo, z.ZodType>();

/** A link may come back as it was read, so a field that cannot be written is dropped. */
export function throughSchema(through: JoinTableInfo): z.ZodType {
  const known = throughSchemas.get(through);
  if (known) return known;
  const writable = writableThrough(through);
  const entries = [...through.fields.values()].map((column) => [
    column.name,
    (writable.includes(column)
      ? valueSchema(through.table, column)
      : z.unknown().transform(() => undefined)
    ).optional(),
  ]);
  const schema = plain(strict(Object.fromEntries(entries), 'field of the link'));
  throughSchemas.set(through, schema);
  return schema;
}

/** Checks a link's values, and leaves them as they were sent, which is how the join model's own code gets some. */
export function throughAsSent(through: JoinTableInfo): z.ZodType {
  const checked = z.unknown().transform((value, context) => {
    const { error } = throughSchema(through).safeParse(value);
    return error ? forward(error, context, []) : (value as Values);
  });
  return declared(checked, (publish) => publish(throughSchema(through)));
}

/** The ids of some related rows. */
export function idsSchema(relation: RelationInfo): z.ZodType {
  const { through } = relation;
  const id = operandSchema(idColumnOf(relation));
  const full = later(() => strict({ id, through: throughAsSent(through as JoinTableInfo).optional() }, 'key'));
  const list = listOf(through?.fields.size ? oneOf([id, full], (item) => (isPlainObject(item) ? full : id)) : id);
  // `createSchemas` hands this very schema to `z.toJSONSchema`.
  const { $schema, ...json } = z.toJSONSchema(withoutReferences(list), { io: 'input' });
  return declared(shownAs(z.unknown(), json).pipe(list), (publish) => publish(list));
}
