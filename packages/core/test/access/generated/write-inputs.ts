// Random `data` for a place in the tree, with nested writes and links. Most of it is allowed, and some is not.
import type { Random } from '../../support/random.js';
import type { Change, Configuration, Crud, Relation } from './configuration.js';
import { CALLER, FOREIGN_KEYS, HAS_ONE_KEYS, OTHER_ORG } from './models.js';
import { randomId } from './read-inputs.js';
import { CALLER_IDS, FIRST_UPDATED_AT, type Row, type Rows, TITLES } from './rows.js';

export interface Drawing {
  random: Random;
  rules: Configuration['rules'];
  rows: Rows;
}

export interface Target {
  crud: Crud;
  /** The row to update. A new row has none. */
  id?: number;
  /** The foreign key that the library sets in a nested write. */
  parentKey?: string;
  /** An upsert takes only the nested writes that can be repeated. */
  inUpsert?: boolean;
}

/** How often a field is sent that the caller may not write. */
const FORBIDDEN = 0.03;

export const randomCode = (random: Random) => `c${random.pick([1, 2, 3, 4, 5, 6, 7])}`;

/** What makes data a row sent back: its key, and under `optimisticLock` a time, which may be stale. */
export function randomSentBack({ random, rules }: Drawing, { table }: Crud, id: number): Row {
  const updatedAt = () => (random.chance(0.8) ? FIRST_UPDATED_AT : '2020-01-01T00:00:00.000Z');
  return { id, ...random.maybe(rules[table].optimisticLock ? 0.7 : 0, { updatedAt }) };
}

export function randomData(drawing: Drawing, target: Target): Row {
  const data = { ...randomValues(drawing, target), ...randomKeys(drawing, target) };
  for (const relation of target.crud.relations) {
    const { association, idsField, write } = relation;
    if (idsField && drawing.random.chance(0.3)) data[idsField] = randomLinks(drawing.random, relation);
    if (write.length === 0 || association.foreignKey === target.parentKey || !drawing.random.chance(0.4)) continue;
    const nested = randomNestedWrite(drawing, relation, target);
    if (!nested) continue;
    data[association.name] = nested;
    if (association.kind === 'belongsTo') delete data[association.foreignKey];
  }
  return data;
}

function randomValues({ random, rules }: Drawing, { crud, id }: Target): Row {
  const { assignsOrg, secrets, status } = rules[crud.table];
  const needsOrg = id === undefined && !assignsOrg;
  return {
    title: random.pick(TITLES),
    ...random.maybe(0.25, { score: () => random.pick([0, 1, 2, 3, null]) }),
    ...random.maybe(0.08, { code: () => randomCode(random), locked: () => random.chance(0.7) }),
    ...random.maybe(status === 'open' ? 0.2 : FORBIDDEN, { status: () => 'sent' }),
    ...random.maybe(secrets === 'open' ? 0.2 : FORBIDDEN / 2, { secret: () => 2, meta: () => ({ size: 2 }) }),
    ...(needsOrg && { orgId: CALLER.orgId }),
    ...random.maybe(FORBIDDEN, { orgId: () => OTHER_ORG }),
  };
}

function randomKeys({ random, rules }: Drawing, { crud, parentKey }: Target): Row {
  const keys: Row = {};
  for (const key of Object.keys(FOREIGN_KEYS[crud.table])) {
    if (HAS_ONE_KEYS.includes(key)) continue;
    const isChecked = crud.checkedKeys.includes(key);
    const isForbidden = key === parentKey || (key === 'ownerId' && rules[crud.table].assignsOwner);
    if (!random.chance(isForbidden ? FORBIDDEN : 0.2)) continue;
    // A key that no relation checks can point anywhere, by design.
    keys[key] = isChecked && random.chance(0.3) ? 10 + random.pick(CALLER_IDS) : random.pick(CALLER_IDS);
  }
  return keys;
}

const randomThrough = (random: Random, { throughFields }: Relation) =>
  throughFields && random.chance(0.5) ? { through: { title: random.pick(TITLES) } } : undefined;

export function randomLinks(random: Random, relation: Relation): unknown[] {
  return [...new Set(random.list(0, 2, () => randomId(random)))].map((id) => {
    const through = randomThrough(random, relation);
    return through ? { id, ...through } : id;
  });
}

function randomNestedWrite(drawing: Drawing, relation: Relation, parent: Target): Row | undefined {
  const { random, rows } = drawing;
  const { kind, foreignKey, target } = relation.association;
  const { inUpsert } = parent;
  const parentKey = kind === 'hasMany' || kind === 'hasOne' ? foreignKey : undefined;
  const dataFor = (id?: number) => randomData(drawing, { crud: relation.crud as Crud, id, parentKey, inUpsert });

  if (kind === 'belongsToMany') {
    const row = { ...dataFor(), ...randomThrough(random, relation) };
    return inUpsert || random.chance(0.4)
      ? { findOrCreate: [{ ...row, code: randomCode(random) }] }
      : { create: [row] };
  }

  // Another tenant's rows are among the children.
  const childIds = rows[target].filter((row) => row[foreignKey] === parent.id).map(({ id }) => id as number);
  const childId = childIds.length > 0 && random.chance(0.9) ? random.pick(childIds) : randomId(random);
  const keptRow = () => ({ ...randomSentBack(drawing, relation.crud as Crud, childId), ...dataFor(childId) });
  if (kind === 'hasOne' && (inUpsert || random.chance(0.3)))
    return { set: random.pick<() => Row | null>([dataFor, dataFor, keptRow, () => null])() };
  const maySet = kind === 'hasMany' && relation.write.length === 3 && !relation.limit;
  if (maySet && (inUpsert || random.chance(0.25))) {
    const kept = childIds.length > 0 && random.chance(0.6) ? [keptRow()] : [];
    return { set: [...kept, ...random.list(0, 1, dataFor)] };
  }
  if (inUpsert) return undefined;

  const change = childIds.length > 0 ? random.pick(relation.write) : 'create';
  return listedWrite(random, { kind, change, childId, dataFor });
}

interface ListedWrite {
  kind: Relation['association']['kind'];
  change: Change;
  childId: number;
  dataFor(id?: number): Row;
}

function listedWrite(random: Random, { kind, change, childId, dataFor }: ListedWrite): Row {
  if (kind === 'hasMany') {
    if (change === 'create') return { create: random.list(1, 2, dataFor) };
    return change === 'update' ? { update: [{ id: childId, data: dataFor(childId) }] } : { delete: [childId] };
  }
  if (change === 'update') return { update: dataFor(childId) };
  if (change === 'delete') return { delete: true, ...random.maybe(0.4, { create: dataFor }) };
  return { create: dataFor() };
}
