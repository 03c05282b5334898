// The rows of a `hasMany` or a `hasOne`.
import { fieldError } from '../../errors/crud-error.js';
import { includedSql, parentKeyOf } from '../../query/included.js';
import { isAllowed, withAllowed } from '../../query/lookup.js';
import { type DbRow, exactText, keyList, keyOf } from '../../query/selection.js';
import { inTuples, type Tuple, tupleOf } from '../../query/tuples.js';
import type { RelationInfo } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import { limitExceeded } from '../../schema/input/limits.js';
import type { ChangeInput } from '../../schema/inputs.js';
import { FALSE } from '../../sql/conditions.js';
import { isPlainObject, pick } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import { multipleResults } from '../lookup.js';
import { notFound } from '../not-found.js';
import { createRows } from '../writes/create.js';
import { deleteAll } from '../writes/delete.js';
import { type DataInput, readData } from '../writes/input/parse-rows.js';
import { asUpdate, ownKeyIn } from '../writes/input/sent-back.js';
import type { RowTarget } from '../writes/targets.js';
import { updateTargets } from '../writes/update.js';
import { asChild, nothingToReferTo } from './child-call.js';
import type { Family, Steps } from './nested.js';

/** What is to be done to the children of all the parents. */
interface Work {
  deletes: RowTarget[];
  updates: [RowTarget, ChangeInput & { dataPath?: string }][];
  creates: DataInput[];
}

export async function planChildren(call: Call, relation: RelationInfo, families: Family[]): Promise<Partial<Steps>> {
  const work: Work = { deletes: [], updates: [], creates: [] };
  for (const { parent, path } of families) {
    if (exactText(parent, relation.parentKey) === null) throw nothingToReferTo(path);
  }
  await (relation.many ? planMany : planOne)(call, relation, families, work);
  const { deletes, updates, creates } = work;

  const create = async (child: Call) => createRows(child, await readData(child, 'create', creates));
  const update = (child: Call) =>
    updateTargets(
      child,
      updates.map((own) => asUpdate(child.resource, ...own)),
    );
  return {
    ...(deletes.length > 0 && {
      delete: () => asChild(call, relation, 'delete', (child) => deleteAll(child, { targets: deletes })),
    }),
    ...(updates.length > 0 && { update: () => asChild(call, relation, 'update', update) }),
    ...(creates.length > 0 && { create: () => asChild(call, relation, 'create', create) }),
  };
}

async function planMany(call: Call, relation: RelationInfo, families: Family[], work: Work): Promise<void> {
  const { table, parentKey } = relation;
  const kept: Tuple[] = [];
  const isKey = (name: string) => table.key.some((column) => column.name === name);
  for (const { parent: row, path, create = [], update = [], delete: ids = [], set = [] } of families) {
    const parent = exactText(row, parentKey);
    const named = (id: unknown, at: string) => ({ key: tupleOf(table.key, id as unknown[]), parent, path: at });
    for (const [index, id] of ids.entries())
      work.deletes.push({ ...named(id, path), idPath: `${path}.delete.${index}` });
    for (const [index, own] of update.entries())
      work.updates.push([{ ...named(own.id, `${path}.update.${index}`), version: own.version }, own]);
    for (const [index, data] of create.entries())
      work.creates.push({ data, parentRow: row, path: `${path}.create.${index}` });
    for (const [index, given] of set.entries()) {
      const at = `${path}.set.${index}`;
      // A form gives its new rows an empty key.
      const data = isPlainObject(given) ? pick(given, (name) => !isKey(name) || (given[name] ?? '') !== '') : given;
      const key = ownKeyIn(relation.crud as ResourceInfo, data, at);
      if (key) kept.push(key);
      if (key)
        work.updates.push([
          { key, parent, path: at, idPath: `${at}.${table.key[0]?.name}` },
          { data, dataPath: at },
        ]);
      else work.creates.push({ data, parentRow: row, path: at });
    }
  }

  const setting = families.filter(({ set }) => set);
  const { limits } = call.resource;
  const existing = await childrenOf(call, relation, setting, { kept, limit: kept.length + limits.maxBulkRows + 1 });
  for (const [index, { parent, path }] of setting.entries()) {
    const others = existing[index]?.filter((row) => !isAllowed(row)) ?? [];
    const implied = { parent: exactText(parent, parentKey), idPath: `${path}.set`, isImplied: true };
    for (const row of others) work.deletes.push({ ...implied, key: keyOf(table, row) });
    for (const each of [limits, (relation.crud as ResourceInfo).limits]) {
      if (work.deletes.length > each.maxBulkRows) throw limitExceeded(each, 'maxBulkRows', `${path}.set`);
    }
  }
}

async function planOne(call: Call, relation: RelationInfo, families: Family[], work: Work): Promise<void> {
  const { table, parentKey, picksOne } = relation;
  const existing = await childrenOf(call, relation, families, { kept: [], limit: 2 * families.length });
  if (existing.some((rows) => rows.length > 1)) throw multipleResults(table);
  for (const [index, { parent, path, create, update, delete: deletes }] of families.entries()) {
    const row = existing[index]?.[0];
    const target = (operation: string): RowTarget => {
      const at = `${path}.${operation}`;
      if (!row) throw notFound(table, at);
      return { key: keyOf(table, row), parent: exactText(parent, parentKey), path: at, idPath: at };
    };
    if (deletes?.length) work.deletes.push(target('delete'));
    if (update?.[0]) work.updates.push([target('update'), { ...update[0], dataPath: `${path}.update` }]);
    if (!create?.length) continue;
    // Where an order picks the row that counts, a parent may have many.
    if (row && !deletes?.length && !picksOne)
      throw fieldError(
        'UNIQUE_VIOLATION',
        `${path}.create`,
        `It has a ${table.name} already: update that, or delete it too`,
      );
    work.creates.push({ data: create[0], parentRow: parent, path: `${path}.create` });
  }
}

/** The keys of each parent's rows, as a read would find them. `isAllowed` holds of those among `kept`. */
async function childrenOf(
  call: Call,
  relation: RelationInfo,
  families: Family[],
  { kept, limit }: { kept: Tuple[]; limit: number },
) {
  const groups = new Map(
    families.map(({ parent }): [string, DbRow[]] => [exactText(parent, relation.parentKey) as string, []]),
  );
  const keys = [...groups.keys()];
  if (keys.length > 0) {
    const own = { ...relation.table, alias: relation.alias };
    const columns = withAllowed(keyList(own), kept.length > 0 ? inTuples(own, own.key, kept) : FALSE);
    const batch = { parent: call.resource.table, keys, listing: { entity: relation, columns, expressions: [] }, limit };
    for (const row of await call.find((rowConditions) => includedSql(relation, batch, rowConditions)))
      groups.get(parentKeyOf(row, keys))?.push(row);
  }
  return families.map(({ parent }) => groups.get(exactText(parent, relation.parentKey) as string) ?? []);
}
