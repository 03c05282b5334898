import type { Model } from 'sequelize';
import { includedSql, parentKeyOf } from '../../query/included.js';
import type { LinkColumns } from '../../query/link-columns.js';
import { linkColumns } from '../../query/link-columns.js';
import { type DbRow, exactText, selecting } from '../../query/selection.js';
import { hasRelation } from '../../query/when.js';
import type { RelationInfo } from '../../resource/entity.js';
import { limitExceeded } from '../../schema/input/limits.js';
import type { Call } from '../call/call.js';
import { afterFind, attachRelated, buildInstances, showOnly } from './instances.js';
import type { ResultShape } from './shape.js';
import { appValuesOf, unshared } from './values.js';

/** The rows of one entity in a result, with their relations. */
export interface LoadedRows<S extends ResultShape = ResultShape> {
  shape: S;
  stored: DbRow[];
  /** If the shape needs them. An `afterFind` hook can leave a gap. */
  instances?: (Model | undefined)[];
  related: RelatedRows[];
  /** The link of each row, if the shape has one. */
  links?: LoadedRows;
}

export interface RelatedRows extends LoadedRows<ResultShape<RelationInfo>> {
  /** The index of each row's parent. Each parent has rows of its own, however many share one. */
  parents: number[];
}

/** How many related rows a result holds so far, at every depth. */
interface IncludedCount {
  rows: number;
}

/** Loads the relations of stored rows, and then their instances, so that getters and hooks see what is included. */
export async function load<S extends ResultShape>(
  call: Call,
  shape: S,
  stored: DbRow[],
  included: IncludedCount = { rows: 0 },
): Promise<LoadedRows<S>> {
  const { entity } = shape;
  const related: RelatedRows[] = [];
  for (const include of shape.includes) related.push(await loadRelated(call, include, { shape, stored }, included));
  if (!shape.instances || stored.length === 0) return { shape, stored, related };

  const columns = entity.table.loaded.filter((column) => call.scopes.finds(entity, column));
  const built = await buildInstances(call, entity.table, columns, stored);
  const attached = related.filter((each) => attach(built, each));
  attachLinks(built, shape, stored);
  const instances = await afterFind(call, entity.table, built, call.scopes.of(entity).hookOptions);
  for (const each of attached) dropRemoved(built, each);
  return { shape, stored, instances, related };
}

/** Loads one relation for all parents in one query. */
async function loadRelated(
  call: Call,
  shape: ResultShape<RelationInfo>,
  from: Pick<LoadedRows, 'shape' | 'stored'>,
  included: IncludedCount,
): Promise<RelatedRows> {
  const { entity, choice } = shape;
  const link = linkColumnsOf(shape);
  const { limits } = call.resource;
  const groups = new Map<string, DbRow[]>();
  const groupOfParent = from.stored.map((row) => {
    const key = exactText(row, entity.parentKey);
    if (key === null || !hasRelation(row, entity)) return undefined;
    if (!groups.has(key)) groups.set(key, []);
    return groups.get(key);
  });
  if (groups.size > 0) {
    const batch = {
      parent: from.shape.entity.table,
      keys: [...groups.keys()],
      listing: shape,
      link,
      choice,
      limit: limits.maxIncludedRows + 1,
    };
    const found = await call.find((rowConditions) => includedSql(entity, batch, rowConditions));
    if (included.rows + found.length > limits.maxIncludedRows) throw tooManyIncluded(call);
    for (const row of found) groups.get(parentKeyOf(row, batch.keys))?.push(row);
  }

  const { stored, parents } = rowsPerParent(call, entity, groupOfParent, included);
  const links = shape.link && link ? await load(call, shape.link, stored.map(link.rowIn)) : undefined;
  return { ...(await load(call, shape, stored, included)), parents, links };
}

/** What is selected of each row's link: for `through`, and for the model's code. */
function linkColumnsOf({ entity, link, linkAttributes = [] }: ResultShape): LinkColumns | undefined {
  const { through } = entity as Partial<RelationInfo>;
  const columns = [...(link?.selection.columns ?? []), ...linkAttributes];
  return through && (link || columns.length > 0) ? linkColumns(through, selecting(columns)) : undefined;
}

/** Gives each instance its row of the join table, under the join model's name, as Sequelize does. */
function attachLinks(instances: Model[], shape: ResultShape, stored: DbRow[]): void {
  const { through, table } = shape.entity as RelationInfo;
  const link = shape.linkAttributes && linkColumnsOf(shape);
  if (!through || !link || table.columns.has(through.table.model.name)) return;
  const values = stored.map(link.rowIn).map(appValuesOf(through.table, shape.linkAttributes ?? [], false));
  const links = through.table.model.bulkBuild(values, { isNewRecord: false, raw: true });
  for (const [index, row] of links.entries()) {
    showOnly(row, [...through.fields.keys()]);
    attachRelated(instances[index] as Model, through.table.model.name, row);
  }
}

/** Gives each parent its rows. Parents that share a key share a group, so all but the first get copies. */
function rowsPerParent(
  call: Call,
  entity: RelationInfo,
  groupOfParent: (DbRow[] | undefined)[],
  included: IncludedCount,
) {
  const { limits } = call.resource;
  const stored: DbRow[] = [];
  const parents: number[] = [];
  const taken = new Set<DbRow[]>();
  for (const [index, group] of groupOfParent.entries()) {
    if (!group) continue;
    const isRepeat = taken.has(group);
    taken.add(group);
    for (const row of group) {
      if (++included.rows > limits.maxIncludedRows) throw tooManyIncluded(call);
      stored.push(isRepeat ? unshared(row) : row);
      parents.push(index);
      if (!entity.many) break;
    }
  }
  return { stored, parents };
}

const tooManyIncluded = ({ resource }: Call) => limitExceeded(resource.limits, 'maxIncludedRows', 'include');

/** False if the model's scope had joined the relation already, whose instances then stay. */
function attach(owners: Model[], { shape: { entity }, instances = [], parents }: RelatedRows): boolean {
  const lists = owners.map((): Model[] => []);
  for (const [index, instance] of instances.entries()) if (instance) lists[parents[index] as number]?.push(instance);
  return owners
    .map((owner, index) => attachRelated(owner, entity.name, (entity.many ? lists[index] : lists[index]?.[0]) ?? null))
    .every(Boolean);
}

/** The parent's `afterFind` may have taken related rows out. */
function dropRemoved(owners: Model[], { shape: { entity }, instances = [] }: RelatedRows): void {
  const held = (read: (owner: Model) => unknown) => new Set(owners.flatMap(read));
  const [inValues, onInstance] = [
    held(({ dataValues }) => dataValues[entity.name]),
    held((owner) => Reflect.get(owner, entity.name)),
  ];
  for (const [index, instance] of instances.entries()) {
    if (!inValues.has(instance) || !onInstance.has(instance)) instances[index] = undefined;
  }
}
