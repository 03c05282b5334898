// The rows of a `belongsToMany`, which are found or created, and then linked.
import { sqlState } from '../../errors/translate.js';
import { isLive } from '../../query/lookup.js';
import { fromSelected, keyOf } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { idColumnOf, type RelationInfo } from '../../resource/entity.js';
import type { LinkItem } from '../../schema/data/links.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import { changeLinks } from '../links/change-links.js';
import { createRows } from '../writes/create.js';
import { readData } from '../writes/input/parse-rows.js';
import type { PendingRow } from '../writes/rows/pending-row.js';
import { lockExisting, outOfReach } from '../writes/upsert/find-existing.js';
import { inInsertOrder, planUpserts, type Upsert } from '../writes/upsert/upsert-rows.js';
import { asChild, referents } from './child-call.js';
import type { Family } from './nested.js';

export async function createLinked(call: Call, relation: RelationInfo, families: Family[]): Promise<void> {
  const hasThrough = Boolean(relation.through?.fields.size);
  const entriesOf = (operation: 'create' | 'findOrCreate') =>
    families.flatMap((family) =>
      (family[operation] ?? []).map((given, index) => {
        const { through, ...rest } = hasThrough && isPlainObject(given) ? given : ({} as Values);
        return {
          family,
          through,
          data: through === undefined ? given : rest,
          path: `${family.path}.${operation}.${index}`,
        };
      }),
    );
  const [fresh, sought] = [entriesOf('create'), entriesOf('findOrCreate')];
  const column = idColumnOf(relation);
  const rows = await asChild(call, relation, 'create', async (child) => {
    const created = fresh.length > 0 ? await createRows(child, await readData(child, 'create', fresh)) : [];
    const found = sought.length > 0 ? await findOrCreate(child, await readData(child, 'create', sought)) : [];
    return referents(child, [...created.map(({ key }) => key), ...found], column);
  });

  const changes = new Map(
    families.map((family) => [family, { parent: family.parent, path: family.path, items: [] as LinkItem[] }]),
  );
  for (const [index, { family, through, path }] of [...fresh, ...sought].entries())
    changes.get(family)?.items.push({ id: fromSelected(column, rows[index]?.[column.name]), through, path });
  await changeLinks(call, relation, { mode: 'merge', changes: [...changes.values()] });
}

/** Resolves to the key of each row. One that is found is neither changed nor locked. */
async function findOrCreate(call: Call, rows: ParsedRow[]): Promise<Tuple[]> {
  const { resource } = call;
  const { table } = resource;
  const all = planUpserts(call, rows, { updateFields: [] }, true);
  const keys = new Map<Upsert, Tuple>();
  let missing = [...new Set(all)];
  const find = async () => {
    for (const [own, row] of await lockExisting(call, missing, false)) {
      if (!isLive(row)) throw outOfReach(resource, own);
      keys.set(own, keyOf(table, row));
    }
    missing = missing.filter((own) => !keys.has(own));
  };
  const insert = async (some: Upsert[]) => {
    const rows = some.map(({ data }) => data);
    // If the row turns out to exist, it is looked for by what the hooks have made of its values.
    const keep = (pending: PendingRow, index: number) => Object.assign(some[index] as Upsert, { pending });
    const outcomes = await call.attempt(() => createRows(call, rows, undefined, keep));
    for (const [index, own] of some.entries()) keys.set(own, outcomes?.[index]?.key as Tuple);
  };
  const isTaken = (error: unknown) => (sqlState(error) === '23505' ? true : Promise.reject(error));

  if (all.some(({ unique }) => unique.enforced === false)) await call.waitForOthers('inserts');
  await find();
  // Another call may have made one meanwhile, and two rows here may be one to an index or a hook.
  if (missing.length > 0 && (await insert(inInsertOrder(table, missing)).catch(isTaken))) {
    for (const own of inInsertOrder(table, missing)) {
      await insert([own]).catch(async (error) => {
        missing = [own];
        if (await isTaken(error)) await find();
        if (missing.length > 0) throw error;
      });
    }
  }
  return all.map((own) => keys.get(own) as Tuple);
}
