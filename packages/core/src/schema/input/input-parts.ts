import { z } from 'zod/v4';
import { textValue } from '../../column-types/values/text.js';
import type { Table } from '../../model/table.js';
import {
  byName,
  type Entity,
  isSortable,
  linkPaths,
  type Path,
  pathsOf,
  type RelationInfo,
  takesCase,
} from '../../resource/entity.js';
import { crudsAllow, type ResourceInfo } from '../../resource/resource.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject } from '../../util/objects.js';
import { declared, listOf, oneOf } from '../../util/zod.js';
import { asNumber, operandSchema } from '../column-values.js';
import { later, nameIn, namesIn, optional, plain, strict } from '../parsing.js';
import { abridged, isLowerLevel } from '../published/tree-forms.js';
import { filterSchema } from './where.js';

/** Yields the key's parts as a list, whether the key has one column or several. */
export function idSchema({ key }: Table): z.ZodType {
  const [first] = key;
  if (first && key.length === 1) return operandSchema(first).transform((value) => [value]);
  const shape = Object.fromEntries(key.map((column) => [column.name, operandSchema(column)]));
  return strict(shape, 'key part').transform((parts) => key.map(({ name }) => parts[name]));
}

/** Also takes what `read` makes of text, which is all that a URL has. */
export const orText = (schema: z.ZodType, read = asNumber) => declared(z.preprocess(read, schema), () => schema);
export const whole = (least: number, most = 2 ** 31 - 1) => orText(z.int().min(least).max(most));

export function includeSchema(resource: ResourceInfo, { relations }: Entity = resource, prefix = ''): z.ZodType {
  const flag = z.boolean('Expected true, false or an object');
  const entries = [...relations.values()].map((relation) => {
    const entry = later(() => includedSchema(resource, relation, `${prefix}${relation.name}.`));
    const nested = isLowerLevel(relation)
      ? declared(z.unknown().pipe(entry), () => abridged(relation, () => entry))
      : entry;
    return [relation.name, oneOf([flag, nested], (value) => (isPlainObject(value) ? nested : flag))];
  });
  return plain(strict(optional(Object.fromEntries(entries)), 'relation'));
}

function includedSchema(resource: ResourceInfo, relation: RelationInfo, prefix: string): z.ZodType {
  const { fields, crud, many } = relation;
  const sortable = pathsOf(relation).filter(
    (path) => isSortable(path) && crudsAllow(path, 'sortable') && (!crud || crud.sortable.has(path.name)),
  );
  const shape = {
    include: includeSchema(resource, relation, prefix),
    select: namesIn(fields.keys(), 'field'),
    ...(many && {
      where: plain(filterSchema(resource, relation, prefix)),
      orderBy: orderSchema(byName([...sortable, ...linkPaths(relation.through).filter(isSortable)])),
      limit: whole(0, relation.limit),
    }),
  };
  return strict(optional(shape), 'key');
}

export const directionShape = optional({ direction: z.enum(['asc', 'desc']), nulls: z.enum(['first', 'last']) });

/** `others` are names that sort, and are no field. */
export function orderSchema(sortable: Map<string, Path>, others: string[] = []): z.ZodType {
  const field = nameIn([...sortable.keys(), ...others], 'sortable field');
  const entry = strict({ field, ...directionShape, caseInsensitive: z.boolean().optional() }, 'key');
  const hasCase = (term: Values) =>
    !term.caseInsensitive || sortable.get(term.field as string)?.column.type.filter === 'text';
  return listOf(
    entry.refine(hasCase, { error: takesCase, path: ['caseInsensitive'], when: ({ issues }) => issues.length === 0 }),
  );
}

export function searchSchema({ searchable, fullText, fields }: ResourceInfo): z.ZodType {
  const text = textValue().transform((words) => words.trim());
  const query = text.refine((words) => words === '' || searchable.size > 0, 'No field is searchable');
  const named = (names: Iterable<string>, noun: string) => namesIn(names, noun, { atLeastOne: true });
  const options = optional({
    fields: named(searchable.keys(), 'searchable field'),
    caseSensitive: z.boolean(),
    ignoreAccents: z.boolean(),
    matchMode: z.enum(['any', 'all', 'words'], {
      error: ({ input }) => (input === 'fullText' ? NO_FULL_TEXT : undefined),
    }),
  });
  const full = strict({ query, ...options }, 'key');
  const short = query.transform((words) => ({ query: words }));
  if (!fullText) return oneOf([short, full], (value) => (isPlainObject(value) ? full : short));

  const names = fullText.fields.flatMap(({ name }) => (fields.has(name) ? name : []));
  const others = optional({
    caseSensitive: z.literal(false, 'A full-text search has no case'),
    ignoreAccents: fullText.vector
      ? z.literal(false, 'The column that is searched decides about accents')
      : z.boolean(),
    prefix: z.boolean(),
    ...(!fullText.vector && { fields: named(names, 'full-text field') }),
  });
  const ranked = strict({ query: text, matchMode: z.literal('fullText'), ...others }, 'key');
  return oneOf([short, full, ranked], (value) => {
    if (!isPlainObject(value)) return short;
    return value.matchMode === 'fullText' ? ranked : full;
  });
}

const NO_FULL_TEXT = 'This router has no fullText option';

export function facetsSchema({ facets }: ResourceInfo): z.ZodType {
  const [names, flag] = [namesIn(facets.keys(), 'facet'), z.boolean('Expected true, false or a list of facets')];
  return oneOf([flag, names], (value) => (Array.isArray(value) ? names : flag));
}
