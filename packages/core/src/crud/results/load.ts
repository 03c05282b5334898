import type { Model } from 'sequelize';
import { includedSql, parentKeyOf } from '../../query/included.js';
import { linkColumns } from '../../query/link-columns.js';
import { type DbRow, exactText } from '../../query/selection.js';
import type { RelationInfo } from '../../resource/entity.js';
import { limitExceeded } from '../../schema/input/limits.js';
import type { Call } from '../call/call.js';
import { afterFind, attachRelated, buildInstances } from './instances.js';
import type { ResultShape } from './shape.js';
import { unshared } from './values.js';

/** The rows of one entity in a result, with their relations. */
export interface Loaded<S extends ResultShape = ResultShape> {
  shape: S;
  stored: DbRow[];
  /** If the shape needs them. An `afterFind` hook can leave a gap. */
  instances?: (Model | undefined)[];
  related: Related[];
  /** The link of each row, if the shape has one. */
  links?: Loaded;
}

export interface Related extends Loaded<ResultShape<RelationInfo>> {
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
): Promise<Loaded<S>> {
  const { entity } = shape;
  const related: Related[] = [];
  for (const include of shape.includes) related.push(await loadRelated(call, include, { shape, stored }, included));
  if (!shape.instances || stored.length === 0) return { shape, stored, related };

  const columns = entity.table.loaded.filter((column) => call.scopes.finds(entity, column));
  const built = await buildInstances(call, entity.table, columns, stored);
  const attached = related.filter((each) => attach(built, each));
  const instances = await afterFind(call, entity.table, built, call.scopes.of(entity).hookOptions);
  for (const each of attached) dropRemoved(built, each);
  return { shape, stored, instances, related };
}

/** Loads one relation for all parents in one query. */
async function loadRelated(
  call: Call,
  shape: ResultShape<RelationInfo>,
  from: Pick<Loaded, 'shape' | 'stored'>,
  included: IncludedCount,
): Promise<Related> {
  const { entity, choice } = shape;
  const link = shape.link && linkColumns(shape.link.entity, shape.link.selection);
  const { limits } = call.resource;
  const tooMany = () => limitExceeded(limits, 'maxIncludedRows', 'include');
  const groups = new Map<string, DbRow[]>();
  const groupOf = from.stored.map((row) => {
    const key = exactText(row, entity.parentKey);
    if (key !== null && !groups.has(key)) groups.set(key, []);
    return key === null ? undefined : groups.get(key);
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
    if (included.rows + found.length > limits.maxIncludedRows) throw tooMany();
    for (const row of found) groups.get(parentKeyOf(row, batch.keys))?.push(row);
  }

  const stored: DbRow[] = [];
  const parents: number[] = [];
  const taken = new Set<DbRow[]>();
  for (const [index, group] of groupOf.entries()) {
    if (!group) continue;
    const isRepeat = taken.has(group);
    taken.add(group);
    for (const row of group) {
      if (++included.rows > limits.maxIncludedRows) throw tooMany();
      stored.push(isRepeat ? unshared(row) : row);
      parents.push(index);
      if (!entity.many) break;
    }
  }
  const links = shape.link && link && (await load(call, shape.link, stored.map(link.rowIn)));
  return { ...(await load(call, shape, stored, included)), parents, links };
}

function attach(owners: Model[], { shape: { entity }, instances = [], parents }: Related): boolean {
  const lists = owners.map((): Model[] => []);
  for (const [index, instance] of instances.entries()) if (instance) lists[parents[index] as number]?.push(instance);
  return owners
    .map((owner, index) => attachRelated(owner, entity.name, (entity.many ? lists[index] : lists[index]?.[0]) ?? null))
    .every(Boolean);
}

/** The parent's `afterFind` may have taken related rows out. */
function dropRemoved(owners: Model[], { shape: { entity }, instances = [] }: Related): void {
  const held = (read: (owner: Model) => unknown) => new Set(owners.flatMap(read));
  const [inValues, onInstance] = [
    held(({ dataValues }) => dataValues[entity.name]),
    held((own) => Reflect.get(own, entity.name)),
  ];
  for (const [index, instance] of instances.entries()) {
    if (!inValues.has(instance) || !onInstance.has(instance)) instances[index] = undefined;
  }
}
