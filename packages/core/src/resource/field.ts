import type { Sequelize } from 'sequelize';
import { z } from 'zod/v4';
import { type ColumnType, columnType } from '../column-types/column-types.js';
import { type Column, declaredType } from '../model/column.js';
import type { Table } from '../model/table.js';
import { label, type Sql, sql } from '../sql/sql.js';
import type { Entity, RelationInfo } from './entity.js';
import type { Role } from './policy/policy.js';

/** A column, or an expression that is used as one. */
export interface Field extends Column {
  expression?: Expression;
  /** A computed field's `default`: the text that PostgreSQL reads, and the one parameter that carries it. */
  whenNull?: { text: string; sql: Sql };
}

export type Measure = 'sum' | 'avg' | 'min' | 'max';

/** The types that a computed field can be declared with: Sequelize's data type for each, and PostgreSQL's. */
export const valueTypes = {
  text: ['TEXT', 'text'],
  integer: ['INTEGER', 'int8'],
  number: ['DOUBLE PRECISION', 'float8'],
  decimal: ['DECIMAL', 'numeric'],
  boolean: ['BOOLEAN', 'bool'],
  timestamp: ['DATE', 'timestamptz'],
  date: ['DATEONLY', 'date'],
} as const;

export type ValueType = keyof typeof valueTypes;

/** SQL of the app's, on a table's own alias: conditions or an expression, or a policy function that gives one. */
export interface AppSql {
  /** Unique in a resource, and the same when the catalog describes it anew. */
  id: string;
  table: Table;
  kind: 'conditions' | 'expression';
  value: unknown;
  role: Role;
}

export type Expression =
  | { kind: 'related'; measure: Measure | 'count' | 'exists'; relation: RelationInfo; field?: Field; where?: AppSql }
  | { kind: 'path'; column: Column; path: string[]; type: ValueType }
  | { kind: 'sql'; sql: AppSql; type: ValueType }
  | { kind: 'writable' }
  | { kind: 'link'; through: Entity; field: Field }
  | { kind: 'lower'; field: Field }
  | { kind: 'built'; sql: Sql };

const whole = z.int('Expected a whole number');
/** A count or a number in JSON may pass 32 bits, and is still a number to a client. */
const WIDE = { input: whole, operand: whole, selectCast: sql`::float8` };

const knownTypes = new WeakMap<Sequelize, Partial<Record<ValueType, ColumnType>>>();

function typeNamed(name: ValueType, sequelize: Sequelize): ColumnType {
  const known = knownTypes.get(sequelize) ?? {};
  knownTypes.set(sequelize, known);
  known[name] ??= { ...columnType({ key: valueTypes[name][0] }, sequelize), ...(name === 'integer' && WIDE) };
  return known[name];
}

/** A field whose values are those of `like`: a type's name, or another field. */
export function expressionField(
  { sequelize }: Table,
  name: string,
  { expression, like, nullable = true }: { expression: Expression; like: ValueType | Field; nullable?: boolean },
): Field {
  const isNamed = typeof like === 'string';
  const type = isNamed ? typeNamed(like, sequelize) : like.type;
  const returnType = isNamed ? { key: valueTypes[like][0] } : declaredType(like);
  return {
    name,
    field: name,
    catalogName: name,
    sql: label(name),
    label: label(name),
    exactLabel: '~x',
    type,
    input: type.input,
    nullable,
    holdsNull: nullable,
    stored: false,
    defaulted: false,
    autoIncrement: false,
    getter: false,
    setter: false,
    attribute: { type: { key: 'VIRTUAL', returnType } as never },
    catalog: isNamed ? undefined : like.catalog,
    expression,
  };
}

/** Whether SQL can reach it. A getter's value, or one that the model's scope computes, is not in the table. */
export const isInSql = ({ stored, computed, unserialized, expression }: Field): boolean =>
  expression !== undefined || (stored && !computed && !unserialized);

/** A field of some entity. */
export type EntityField = [entity: Entity, field: Field];
