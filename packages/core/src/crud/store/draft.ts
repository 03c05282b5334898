import { literal, type Model, Op } from 'sequelize';
import { fieldsError } from '../../errors/crud-error.js';
import { isTRPCError } from '../../errors/translate.js';
import { type Column, primaryOf } from '../../model/column.js';
import { literalOf } from '../../model/column-types.js';
import { isExpression, type Values } from '../../model/internals.js';
import { copyOf } from '../../model/json.js';
import type { Table } from '../../model/table.js';
import { exactLiteral, type Stored } from '../../query/selection.js';
import { type Tuple, tupleOf } from '../../query/tuples.js';
import { parse } from '../../schema/strict.js';
import type { Call } from '../call.js';
import { toInstances } from '../results/instances.js';

/** A row on its way to the database. */
export interface Draft {
  instance: Model;
  /** Where its values are in the input. */
  path: string;
  /** The attributes that `assign` set, which are not in the input. */
  assigned?: string[];
}

export function newDraft(
  table: Table,
  { values, path, assigned }: Pick<Draft, 'path' | 'assigned'> & { values: Values },
): Draft {
  // Sequelize does not let a key be set once it has a value, and a default would give it one.
  const key: Values = {};
  for (const { name } of table.key) if (name in values) key[name] = values[name];
  const draft = { instance: table.model.build(key), path, assigned };
  joinTwins(table, draft.instance);
  setValues(table, draft, values);
  return draft;
}

/** Gives two attributes of one column one value, so that a default, a hook or a validator of either holds for both. */
function joinTwins({ twins }: Table, { dataValues }: Model): void {
  for (const twin of twins) {
    const { name } = primaryOf(twin);
    if (dataValues[name] === undefined && dataValues[twin.name] !== undefined) dataValues[name] = dataValues[twin.name];
    Object.defineProperty(dataValues, twin.name, {
      get: () => dataValues[name],
      set: (value) => Reflect.set(dataValues, name, value),
      enumerable: true,
      configurable: true,
    });
  }
}

/** Passes values through the model's setters. A key is never changed. */
export function setValues(table: Table, { instance, path }: Draft, values: Values): void {
  for (const name of Object.keys(values)) {
    const column = table.columns.get(name);
    if (!column || table.key.includes(column)) continue;
    try {
      // Rows can be given one object, and a setter or a hook may change it in place.
      instance.set(name, storable(column, copyOf(values[name])));
    } catch (error) {
      // A setter's way to refuse a value is to throw.
      if (isTRPCError(error)) throw error;
      const message = error instanceof Error ? error.message : String(error);
      throw fieldsError('VALIDATION', [{ path: `${path}.${name}`, message }], error);
    }
    const result = column.setter && column.type.filter === 'text' && instance.getDataValue(name);
    if (typeof result === 'string') parse(column.type.input, result, `${path}.${name}`);
  }
  // Only changed attributes are validated.
  for (const twin of table.twins)
    if (instance.changed(primaryOf(twin).name as never)) instance.changed(twin.name as never, true);
}

function storable({ type, setter }: Column, value: unknown): unknown {
  const garbled = type.element?.garbledInArray;
  return garbled && !setter && Array.isArray(value) && value.some(garbled) ? literal(literalOf(type, value)) : value;
}

/** A draft's values for some columns. One that the database will compute counts as NULL. */
export function draftTuple({ instance }: Pick<Draft, 'instance'>, columns: Column[]): Tuple {
  const values = columns.map(({ name }) => instance.getDataValue(name));
  return tupleOf(
    columns,
    values.map((value) => (isExpression(value) ? null : value)),
  );
}

/** Instances of rows selected with `wholeRow`, ready to be changed. A row that `afterFind` takes out leaves a gap. */
export async function editable(call: Call, table: Table, rows: Stored[]): Promise<(Model | undefined)[]> {
  const instances = await toInstances(call, { table, columns: [...table.columns.values()] }, rows);
  for (const [index, instance] of instances.entries()) {
    if (!instance) continue;
    // What `afterFind` has changed, such as a decrypted value, is the starting point and not a change to save.
    for (const name of instance.changed() || []) instance.changed(name as never, false);
    instance.set({ ...instance.dataValues }, { raw: true });
    joinTwins(table, instance);
    pinKey(table, instance, rows[index] as Stored);
  }
  return instances;
}

/** Sequelize would find the row again by a key that is not a join table's whole key, or lacks a time's microseconds. */
function pinKey({ key, version, model }: Table, instance: Model, row: Stored): void {
  const isLossy = ({ name }: Column) => row[name] instanceof Date;
  if (model.primaryKeyAttributes.length === key.length && !key.some(isLossy)) return;
  const conditions = key.map((column) =>
    isLossy(column) ? literal(`${column.sql} = ${exactLiteral(row, column)}`) : { [column.field]: row[column.name] },
  );
  const where = (checkVersion?: boolean) => ({
    [Op.and]: conditions,
    ...(checkVersion && version && { [version.field]: instance.getDataValue(version.name) }),
  });
  Object.assign(instance, { where });
}
