import { type Association, Model, type Transaction } from 'sequelize';
import { Call } from '../crud/call.js';
import { notFound } from '../crud/not-found.js';
import { draftTuple } from '../crud/store/draft.js';
import { lookUp } from '../crud/store/lookup.js';
import { clearRelation } from '../crud/writes/data.js';
import { changeLinks, type LinkRequest } from '../crud/writes/links.js';
import { unknownName } from '../errors/nearest.js';
import { translate } from '../errors/translate.js';
import { idColumnOf, type Relation } from '../model/entity.js';
import type { AnyModel } from '../model/internals.js';
import { describeResource, type Resource } from '../model/resource.js';
import { listOf } from '../model/values/combinators.js';
import { selecting, storedList } from '../query/selection.js';
import { parse } from '../schema/strict.js';

type RelatedItem = Model | string | number | bigint;
/** Related rows, each as its primary key or as an instance. */
export type Related = RelatedItem | readonly RelatedItem[];

/** How many links a many-to-many write has made and removed. */
export interface LinkCounts {
  added: number;
  removed: number;
}

/** The options of the many-to-many functions. */
export interface LinkOptions {
  /** By default, the transaction in progress, if any. */
  transaction?: Transaction | null;
}

/**
 * Links rows to `instance` without loading its collection. An unknown id gives `NOT_FOUND`, and an existing
 * link `UNIQUE_VIOLATION` unless `ignoreConflicts` is set; either way nothing changes.
 *
 * @example
 * await m2mAdd(post, 'tags', [1, 2], { ignoreConflicts: true });
 */
export function m2mAdd(
  instance: Model,
  alias: string,
  related: Related,
  { transaction, ignoreConflicts }: LinkOptions & { ignoreConflicts?: boolean } = {},
): Promise<LinkCounts> {
  return write(instance, alias, { related, transaction, mode: ignoreConflicts ? 'ensure' : 'add' });
}

/** Unlinks rows from `instance`. A row that exists but is not linked is passed over. */
export function m2mRemove(
  instance: Model,
  alias: string,
  related: Related,
  { transaction }: LinkOptions = {},
): Promise<LinkCounts> {
  return write(instance, alias, { related, transaction, mode: 'remove' });
}

/** Replaces the rows linked to `instance`, atomically: of two concurrent calls, one set remains whole. */
export function m2mSet(
  instance: Model,
  alias: string,
  related: Related,
  { transaction }: LinkOptions = {},
): Promise<LinkCounts> {
  return write(instance, alias, { related, transaction, mode: 'set' });
}

const resources = new WeakMap<AnyModel, Map<Association, Resource>>();

function resourceFor(model: AnyModel, alias: string): Resource {
  const association = Object.hasOwn(model.associations, alias) ? model.associations[alias] : undefined;
  if (!association)
    throw new TypeError(`${model.name}: ${unknownName('association', alias, Object.keys(model.associations))}`);
  if (association.associationType !== 'BelongsToMany') {
    throw new TypeError(`${model.name}.${alias} is a ${association.associationType} association, not a BelongsToMany`);
  }
  const known = resources.get(model) ?? new Map<Association, Resource>();
  const resource = known.get(association) ?? describeResource(model, { relations: { [alias]: { fields: [] } } });
  resources.set(model, known.set(association, resource));
  return resource;
}

async function write(
  instance: Model,
  alias: string,
  { related, transaction, mode }: LinkOptions & { related: Related; mode: LinkRequest['mode'] },
): Promise<LinkCounts> {
  const resource = resourceFor(instance.constructor as AnyModel, alias);
  const { table } = resource;
  const relation = resource.relations.get(alias) as Relation;
  const idColumn = idColumnOf(relation);
  const items = [related].flat().map((item) => {
    if (!(item instanceof Model)) return item;
    if (item.constructor.name === relation.table.name) return item.getDataValue(idColumn.name);
    throw new TypeError(`${table.name}.${alias} links to ${relation.table.name}, not to ${item.constructor.name}`);
  });

  try {
    const ids = parse<unknown[]>(listOf(idColumn.type.operand), items, 'related');
    const call = new Call(resource, 'setRelated', { transaction });
    await call.gate.clear(resource);
    await clearRelation(call, relation);
    return await call.atomically(async (own) => {
      // The caller already holds the instance, so the model's scope has no say in finding its row.
      const [parent] = await lookUp(call, table, {
        columns: table.key,
        tuples: [draftTuple({ instance }, table.key)],
        list: storedList(table, selecting([], [relation.parentKey])),
        lock: 'NO KEY UPDATE',
      });
      if (!parent) throw notFound(table);
      return changeLinks(call, relation, { mode, changes: [{ parent, ids, path: 'related' }], transaction: own });
    });
  } catch (error) {
    throw translate(error);
  }
}
