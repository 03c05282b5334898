import { hasAfterFind } from '../../../model/hooks.js';
import type { Entity } from '../../../resource/entity.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { ShapeInput } from '../../../schema/inputs.js';
import { isPlainObject } from '../../../util/objects.js';
import { type ResultShape, resultShape } from '../../results/shape.js';

type Include = NonNullable<ShapeInput['include']>;

/**
 * The shape in which to read again some rows that have been sent back, to compare them. What a getter or a `toJSON`
 * gives may depend on the included rows, so a model that has one includes what the client's rows did.
 */
export function shapeAsRead(resource: ResourceInfo, rows: unknown[]): ResultShape {
  const { table, fields, options } = resource;
  const addsKeys = table.customizesJson || hasAfterFind(table);
  const seesIncluded = addsKeys || [...fields.values()].some(({ getter }) => getter);
  const include = seesIncluded ? includeOf(resource, rows, options.defaultInclude as Include | undefined) : {};
  // A `select` spares the computed fields, but would also drop the added keys.
  const selects = !addsKeys && !options.schemas?.output && [...fields.values()].some(({ expression }) => expression);
  const select = selects ? [...fields.keys()].filter((name) => table.columns.has(name)) : undefined;
  return resultShape(resource, { include, select });
}

/** The relations that some rows carry, at every depth, beside those that are included anyway. */
function includeOf({ relations }: Entity, rows: unknown[], always: Include = {}): Include {
  const include: Include = {};
  for (const relation of relations.values()) {
    const given = always[relation.name];
    const values = rows.map((row) => (isPlainObject(row) ? row[relation.name] : undefined));
    // Any other value of a to-many relation is a nested write.
    const carried = values.filter((value) => (relation.many ? Array.isArray(value) : value !== undefined));
    if (!given && carried.length === 0) continue;
    const below = typeof given === 'object' ? given.include : undefined;
    include[relation.name] = { include: includeOf(relation, carried.flat(), below) };
  }
  return include;
}
