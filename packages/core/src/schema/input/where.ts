import { z } from 'zod/v4';
import type { Entity, RelationInfo } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import { declared, listOf, oneOf } from '../../util/zod.js';
import { later, optional, plain, strict } from '../parsing.js';
import { judged } from '../published/published-form.js';
import { abridged, isLowerLevel } from '../published/tree-forms.js';
import { fieldSchema } from './operators.js';

/** A parsed filter: each field holds an object of operators, and `AND`, `OR` and `NOT` each a list. */
export type Filter = { readonly [name: string]: unknown };

/** The keys beside a field's operators that are no condition themselves. */
export const MODIFIERS = ['caseInsensitive', 'path', 'timeZone'];

const NESTED = { type: 'object', description: 'A filter, with the same keys as the one around it' } as const;
const AS_SOME = { type: 'object', description: 'A filter, with the same keys as "some"' } as const;

export function whereSchema(resource: ResourceInfo): z.ZodObject {
  return filterSchema(resource, resource, '');
}

/** In a tree: the filter of each `'self'` relation at its top, by name. */
type FirstLevels = Map<string, z.ZodType>;

/** `prefix` is the entity's path from the resource, such as `comments.`. */
export function filterSchema(
  resource: ResourceInfo,
  entity: Entity,
  prefix: string,
  firstLevels: FirstLevels = new Map(),
): z.ZodObject {
  const shape: Record<string, z.ZodType> = {};
  const paths = [...resource.filterable.keys()];
  for (const [name, column] of entity.fields) {
    if (resource.filterable.has(prefix + name)) shape[name] = later(() => fieldSchema(entity.table, column));
  }
  for (const relation of entity.relations.values()) {
    const inner = `${prefix}${relation.name}.`;
    if (!paths.some((path) => path.startsWith(inner))) continue;
    const related = () => plain(filterSchema(resource, relation, inner, relation.treeLevel ? firstLevels : undefined));
    const ofTree = relation.treeLevel ? levelFilter(relation, related, firstLevels) : undefined;
    shape[relation.name] = later(() => relationSchema(relation, ofTree ?? related()));
  }
  const list = later(() => {
    const inner: z.ZodType = declared(plain(filter), (publish, allowsReferences) =>
      allowsReferences ? z.lazy(() => publish(filter)) : judged(inner, NESTED),
    );
    const [many, one] = [listOf(inner), inner.transform((item) => [item])];
    return oneOf([many, one], (value) => (Array.isArray(value) ? many : one));
  });
  const filter: z.ZodObject = strict(optional({ ...shape, AND: list, OR: list, NOT: list }), 'field', (key) =>
    entity.fields.has(key) || entity.relations.has(key) ? `"${key}" cannot be filtered` : undefined,
  );
  return filter;
}

/** The filter of one level of a tree. Only the first is published in full. */
function levelFilter(relation: RelationInfo, build: () => z.ZodType, firstLevels: FirstLevels): z.ZodType {
  const filter = later(build);
  if (!isLowerLevel(relation)) {
    firstLevels.set(relation.name, filter);
    return filter;
  }
  return declared(z.unknown().pipe(filter), (publish, allowsReferences) => {
    const first = firstLevels.get(relation.name);
    return allowsReferences && first ? z.lazy(() => publish(first)) : abridged(relation, () => filter);
  });
}

function relationSchema(relation: RelationInfo, filter: z.ZodType): z.ZodType {
  if (!relation.many) return filter.nullable();
  // Written out three times, a published filter would triple in size at each level of relations.
  const again = declared(z.unknown().pipe(filter), (publish, allowsReferences) =>
    allowsReferences ? publish(filter) : judged(filter, AS_SOME),
  );
  return plain(strict(optional({ some: filter, none: again, every: again }), 'operator'));
}
