// What `data` may hold under the name of a writable relation. The rows themselves are for the relation's crud to parse.
import type { Model } from 'sequelize';
import { z } from 'zod/v4';
import { fieldError } from '../../errors/crud-error.js';
import { type RelationInfo, writableRelations } from '../../resource/entity.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject, pick } from '../../util/objects.js';
import type { ZodShape } from '../../util/zod.js';
import { declared, listOf } from '../../util/zod.js';
import { idSchema, orText } from '../input/input-parts.js';
import type { Id, UpdateInput } from '../inputs.js';
import { optional, parse, plain, strict } from '../parsing.js';
import { adjustmentsShape } from './increment-and-merge.js';
import type { WriteMode } from './row-data.js';

/** One row's writes through one relation. For a to-one relation, each list has at most one item. */
export interface NestedWrite {
  relation: RelationInfo;
  /** Where it is in the input: `data.lines`. */
  path: string;
  create?: unknown[];
  update?: UpdateInput[];
  /** Of a `hasOne`, `true` stands for its row. */
  delete?: (Id | true)[];
  /** Of a `hasOne`, an empty list stands for `null`. */
  set?: unknown[];
  findOrCreate?: unknown[];
  /** The unsaved instances that a new parent has shown to its hooks, by their paths in the input. */
  drafts?: Map<string, Model>;
}

export const NESTED_OPERATIONS = ['create', 'update', 'delete', 'set', 'findOrCreate'] as const;
export type NestedOperation = (typeof NESTED_OPERATIONS)[number];

const OF_KIND: Record<RelationInfo['kind'], NestedOperation[]> = {
  hasMany: ['create', 'update', 'delete', 'set'],
  hasOne: ['create', 'update', 'delete', 'set'],
  belongsTo: ['create'],
  belongsToMany: ['create', 'findOrCreate'],
};

const lackingRight = ({ write }: RelationInfo, needed: string[]): string | undefined =>
  needed.find((right) => !write?.rights.some((granted) => granted === right));

/** Why a `hasOne` cannot be set to a row, or to `null`. The rights do not depend on whether it has a row just now. */
function obstacleToSetOne(relation: RelationInfo, value: 'row' | 'null', mode: WriteMode): string | undefined {
  const lacking = lackingRight(relation, value === 'row' ? ['create', 'update'] : ['delete']);
  if (lacking)
    return `"${relation.name}" does not allow ${lacking}, which set needs for ${value === 'row' ? 'a row' : 'null'}`;
  if (value === 'null' && mode === 'upsert' && relation.picksOne)
    return `"${relation.name}" picks one of many rows, so repeating the upsert would delete another`;
  return undefined;
}

function obstacleToSet(relation: RelationInfo, mode: WriteMode): string | undefined {
  const { name, many, limit, table, fields } = relation;
  if (!many) return obstacleToSetOne(relation, 'null', mode) ? obstacleToSetOne(relation, 'row', mode) : undefined;
  const lacking = lackingRight(relation, ['create', 'update', 'delete']);
  if (lacking) return `"${name}" does not allow ${lacking}, which set needs`;
  if (limit !== undefined) return `"${name}" has a limit, so set would delete rows that were never loaded`;
  return table.key.every((key) => fields.has(key.name))
    ? undefined
    : `"${name}" does not show its key, which set needs`;
}

/** Why an operation of the relation's kind cannot be used, if it cannot. */
function obstacleTo(operation: NestedOperation, relation: RelationInfo, mode: WriteMode): string | undefined {
  if (operation === 'set') return obstacleToSet(relation, mode);
  if (mode === 'upsert' && operation !== 'findOrCreate')
    return 'An upsert takes only set and findOrCreate, so that repeating it is harmless';
  if (mode === 'create' && (operation === 'update' || operation === 'delete'))
    return `A new row has nothing to ${operation}`;
  const lacking = lackingRight(relation, [operation === 'findOrCreate' ? 'create' : operation]);
  if (!lacking) return undefined;
  return `"${relation.name}" does not allow ${lacking}${lacking === operation ? '' : `, which ${operation} needs`}`;
}

/** The published form of a related row's data. In a `set` it is a new row, or one sent back. */
export type ShownRow = (relation: RelationInfo, mode: 'create' | 'update' | 'set') => z.ZodType;

export function nestedSchema(relation: RelationInfo, mode: WriteMode, shown?: ShownRow): z.ZodType {
  const { kind, many, table } = relation;
  const row = (rowMode: 'create' | 'update' | 'set') =>
    declared(z.unknown(), () => shown?.(relation, rowMode) ?? z.unknown());
  const id = idSchema(table);
  const closed = [...linkedNames(relation), ...relation.policy.concealedAbove];
  const changes = { data: row('update'), ...adjustmentsShape(relation.crud as ResourceInfo, closed) };
  const version: ZodShape = table.version ? { version: orText(z.int()) } : {};
  const one = (schema: z.ZodType, wrap = (value: unknown) => value) => schema.transform((value) => [wrap(value)]);
  const all: ZodShape = many
    ? {
        create: listOf(row('create')),
        findOrCreate: listOf(row('create')),
        set: listOf(row('set')),
        update: listOf(plain(strict({ id, ...optional({ ...changes, ...version }) }, 'key'))),
        delete: listOf(id),
      }
    : {
        create: one(row('create')),
        update: one(row('update'), (data) => ({ data })),
        delete: z.boolean().transform((yes) => (yes ? [true] : [])),
        set: declared(z.unknown(), () => shownSetOne(relation, mode, shown)).transform((value) =>
          value === null ? [] : [value],
        ),
      };
  const open = OF_KIND[kind].filter((operation) => !obstacleTo(operation, relation, mode));
  const explain = (key: string) =>
    OF_KIND[kind].includes(key as NestedOperation) ? obstacleTo(key as NestedOperation, relation, mode) : undefined;
  return plain(strict(optional(pick(all, (name) => open.includes(name as NestedOperation))), 'operation', explain));
}

function shownSetOne(relation: RelationInfo, mode: WriteMode, shown?: ShownRow): z.ZodType {
  if (obstacleToSetOne(relation, 'row', mode)) return z.null();
  const row = shown?.(relation, 'set') ?? z.unknown();
  return obstacleToSetOne(relation, 'null', mode) ? row : row.nullable();
}

const schemas = new WeakMap<RelationInfo, Partial<Record<WriteMode, z.ZodType>>>();

function parseNested(
  relation: RelationInfo,
  value: unknown,
  { mode, path }: { mode: WriteMode; path: string },
): NestedWrite {
  const isRow =
    isPlainObject(value) &&
    !relation.many &&
    Object.keys(value).some((key) => relation.fields.has(key) && !isOperation(key));
  if (Array.isArray(value) || isRow) throw fieldError('VALIDATION', path, HINTS[relation.kind]);
  const known = schemas.get(relation) ?? {};
  known[mode] ??= nestedSchema(relation, mode);
  schemas.set(relation, known);
  const nested = { ...parse<Partial<NestedWrite>>(known[mode], value, path), relation, path };
  const used = NESTED_OPERATIONS.filter((operation) => nested[operation]?.length);
  if (nested.set && used.some((operation) => operation !== 'set'))
    throw fieldError(
      'VALIDATION',
      `${path}.set`,
      'set says what all the rows are, so it takes no other operation beside it',
    );
  if (nested.set && !relation.many) {
    const obstacle = obstacleToSetOne(relation, nested.set.length > 0 ? 'row' : 'null', mode);
    if (obstacle) throw fieldError('VALIDATION', `${path}.set`, obstacle);
  }
  if (!relation.many && used.length > 1 && used.includes('update'))
    throw fieldError(
      'VALIDATION',
      `${path}.update`,
      'There is one related row, so update takes no other operation beside it',
    );
  return nested;
}

const HINTS: Record<RelationInfo['kind'], string> = {
  hasMany: 'A bare list is not written: to make these the rows, send { set: [...] }, or else leave it out',
  belongsToMany:
    'A bare list is not written: send { create } or { findOrCreate }, set the links by their ids, or leave it out',
  hasOne: 'A bare row is not written: send { set }, { create }, { update } or { delete: true }, or leave it out',
  belongsTo: 'A bare row is not written: send { create }, or set the foreign key',
};

const isOperation = (key: string) => NESTED_OPERATIONS.includes(key as NestedOperation);

/** Whether it is a related row as it was read, in which no edit could be lost. */
function isAsRead({ many, write }: RelationInfo, value: unknown): boolean {
  if (many) return false;
  if (value === null) return true;
  return isPlainObject(value) && !Object.keys(value).some(isOperation) && !write?.rights.includes('update');
}

/** Parts the nested writes from the rest of one row's data. */
export function splitNested(
  resource: ResourceInfo,
  data: unknown,
  { mode, path, isSentBack }: { mode: WriteMode; path: string; isSentBack?: boolean },
): { columnData: unknown; nested: NestedWrite[] } {
  const relations =
    isPlainObject(data) && resource.relations.size > 0
      ? writableRelations(resource).filter(({ name }) => name in data)
      : [];
  if (relations.length === 0) return { columnData: data, nested: [] };
  const nested = relations.flatMap((relation) => {
    const value = (data as Values)[relation.name];
    if (value === undefined || (isSentBack && isAsRead(relation, value))) return [];
    const write = parseNested(relation, value, { mode, path: `${path}.${relation.name}` });
    // An empty `set` deletes every row, while any other empty list asks for nothing.
    return write.set || NESTED_OPERATIONS.some((operation) => write[operation]?.length) ? write : [];
  });
  return { columnData: pick(data as Values, (key) => !relations.some(({ name }) => name === key)), nested };
}

/** The attributes of a related row that the library sets: the foreign key, and those of the association's scope. */
export function linkedNames({ kind, relatedKey, fixed = {}, table }: RelationInfo): string[] {
  const scoped = Object.entries(fixed).filter(
    ([name, value]) => table.columns.has(name) && (value === null || typeof value !== 'object'),
  );
  return [...(kind.startsWith('has') ? [relatedKey.name] : []), ...scoped.map(([name]) => name)];
}
