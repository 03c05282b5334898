// A nested write is a call of the relation's own crud, in the parent's transaction and within the relation's bounds.

import { fieldError } from '../../errors/crud-error.js';
import type { Column } from '../../model/column.js';
import { columnList, type DbRow, fromSelected } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import type { RelationInfo } from '../../resource/entity.js';
import type { Right } from '../../resource/options.js';
import { ResourceSource } from '../../resource/resource-source.js';
import type { NestedWrite } from '../../schema/data/nested.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Call } from '../call/call.js';
import { CatalogCache } from '../call/catalog-cache.js';
import { perform } from '../call/perform.js';
import type { RelatedWriter } from '../writes/pipeline.js';
import { reread } from '../writes/read-back.js';

/** One parent's writes through one relation. */
export interface ParentWrite extends NestedWrite {
  /** With its side of the link selected exactly. */
  parent: DbRow;
}

/** The writes of all parents through one relation. */
export interface RelationWrites {
  relation: RelationInfo;
  writes: ParentWrite[];
  /** For what the related rows hold in their turn. */
  related: RelatedWriter;
}

export type NestedSteps = Partial<Record<'delete' | 'update' | 'create', () => Promise<unknown>>>;

/** By the relation and not by its crud, whose policy depends on the place where it is mounted. */
const catalogs = new WeakMap<RelationInfo, CatalogCache>();

function catalogOf(relation: RelationInfo): CatalogCache {
  const known = catalogs.get(relation);
  if (known) return known;
  const catalog = new CatalogCache(
    new ResourceSource(relation.table.model, relation.write?.definition.options, relation),
  );
  catalogs.set(relation, catalog);
  return catalog;
}

export function asChild<T>(
  call: Call,
  relation: RelationInfo,
  operation: Right,
  work: (child: Call) => Promise<T>,
): Promise<T> {
  const request = { operation, options: { ctx: call.options.ctx }, parent: { call, relation } };
  return perform(catalogOf(relation), request, async (child) => {
    await child.loadScopes(child.resource);
    return work(child);
  });
}

export const nothingToReferTo = (path: string) =>
  fieldError('VALIDATION', path, 'This row has no value in the field that related rows refer to');

/** Gives a row the value of a foreign key, out of the stored row that it refers to. */
export function refer(data: ParsedRow, foreignKey: Column, to: { row: DbRow; column: Column }): void {
  const value = fromSelected(to.column, to.row[to.column.name]);
  data.values[foreignKey.name] = value;
  data.sent[foreignKey.name] = value;
}

/** The rows that a call has written, with one column that others refer to. */
export function referents(call: Call, keys: (Tuple | undefined)[], { name }: Column): Promise<DbRow[]> {
  const { table } = call.resource;
  return reread(call, keys as Tuple[], columnList(table, [table.columns.get(name) as Column]));
}
