import { type Association, Model, type Transaction } from 'sequelize';
import type { Call } from '../crud/call/call.js';
import { CatalogCache } from '../crud/call/catalog-cache.js';
import { perform } from '../crud/call/perform.js';
import { inTransaction } from '../crud/call/transactions.js';
import { changeLinks, type LinkRequest } from '../crud/links/change-links.js';
import { lookUp } from '../crud/lookup.js';
import { notFound } from '../crud/row-errors.js';
import { loadScopesOf } from '../crud/writes/preload.js';
import { pendingTuple } from '../crud/writes/rows/pending-row.js';
import { unknownName } from '../errors/nearest.js';
import type { AnyModel } from '../model/internals.js';
import { columnList } from '../query/selection.js';
import { idColumnOf, type RelationInfo } from '../resource/entity.js';
import { ResourceSource } from '../resource/resource-source.js';
import { linkItems } from '../schema/data/links.js';
import { parse } from '../schema/parsing.js';
import { listOf } from '../util/zod.js';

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

const catalogs = new WeakMap<AnyModel, Map<Association, CatalogCache>>();

function catalogFor(model: AnyModel, alias: string): CatalogCache {
  const association = Object.hasOwn(model.associations, alias) ? model.associations[alias] : undefined;
  if (!association)
    throw new TypeError(`${model.name}: ${unknownName('association', alias, Object.keys(model.associations))}`);
  if (association.associationType !== 'BelongsToMany') {
    throw new TypeError(`${model.name}.${alias} is a ${association.associationType} association, not a BelongsToMany`);
  }
  const known = catalogs.get(model) ?? new Map<Association, CatalogCache>();
  const catalog =
    known.get(association) ?? new CatalogCache(new ResourceSource(model, { relations: { [alias]: { fields: [] } } }));
  catalogs.set(model, known.set(association, catalog));
  return catalog;
}

async function write(
  instance: Model,
  alias: string,
  { related, transaction, mode }: LinkOptions & { related: Related; mode: LinkRequest['mode'] },
): Promise<LinkCounts> {
  const catalog = catalogFor(instance.constructor as AnyModel, alias);
  const { table: parentTable, relations } = catalog.source.declared;
  const declared = relations.get(alias) as RelationInfo;
  if (parentTable.key.length === 0)
    throw new TypeError(`${parentTable.name} has no primary key, which a many-to-many write needs`);
  const items = [related].flat().map((item) => {
    if (!(item instanceof Model)) return item;
    if (item.constructor.name === declared.table.model.name) return item.getDataValue(idColumnOf(declared).name);
    throw new TypeError(
      `${parentTable.name}.${alias} links to ${declared.table.name}, not to ${item.constructor.name}`,
    );
  });

  return perform(catalog, { operation: 'setRelated', options: { transaction } }, async (call: Call) => {
    const { table } = call.resource;
    const relation = call.resource.relations.get(alias) as RelationInfo;
    const ids = parse<unknown[]>(listOf(idColumnOf(relation).type.operand), items, 'related');
    await call.loadScopes(call.resource);
    await loadScopesOf(call, relation);
    return inTransaction(call, async (inner) => {
      // The caller already holds the instance, so the model's scope has no say in finding its row.
      const key = pendingTuple({ instance }, table.key);
      const [parent] = await lookUp(inner, table, {
        columns: table.key,
        tuples: [key],
        list: columnList(table, [relation.parentKey]),
        lock: 'NO KEY UPDATE',
      });
      if (!parent) throw notFound(table);
      return changeLinks(inner, relation, {
        mode,
        unclaimed: [key],
        changes: [{ parent, items: linkItems(ids, 'related'), path: 'related' }],
      });
    });
  });
}
