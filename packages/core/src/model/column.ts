import type { ModelAttributeColumnOptions, Sequelize } from 'sequelize';
import type { z } from 'zod/v4';
import type { CatalogColumn } from '../catalog/catalog.js';
import { type ColumnType, columnType } from '../column-types/column-types.js';
import { mayBeDomain } from '../column-types/data-types.js';
import { anyValue } from '../column-types/values/structures.js';
import { attributeLabel, catalogNameOf } from '../sql/names.js';
import { label, type Sql } from '../sql/sql.js';
import { type AnyModel, quoteName } from './internals.js';
import type { Computed } from './scope-attributes.js';

/** One attribute of a model, and the table's column for it. */
export interface Column {
  name: string;
  /** The column's name as the model has it, */
  field: string;
  /** as the catalog has it, */
  catalogName: string;
  /** and in SQL. */
  sql: Sql;
  type: ColumnType;
  /** What a client may send for it. A setter may take more than the column can hold. */
  input: z.ZodType;
  /** False for a `VIRTUAL`, and for a value that only the model's scope computes. */
  stored: boolean;
  computed?: Computed;
  /**
   * The attribute that stands for this one in writes and links, if two name one column. Sequelize adds
   * the second when an association's `foreignKey` is the column's name and not the attribute's.
   */
  twinOf?: Column;
  /** Whether `toJSON` leaves it out, so that no filter or cursor may give it away. */
  unserialized?: boolean;
  /** Whether the model allows NULL, */
  nullable: boolean;
  /** and whether a row may hold one all the same. */
  holdsNull: boolean;
  /** Whether an insert that leaves it out still has a value. */
  defaulted: boolean;
  autoIncrement: boolean;
  getter: boolean;
  setter: boolean;
  /** Its name as a result column. */
  label: Sql;
  /** The result column that holds its value as PostgreSQL's text. */
  exactLabel: string;
  attribute: ModelAttributeColumnOptions;
  catalog?: CatalogColumn;
}

function inputOf(type: ColumnType, { getter, setter }: Pick<Column, 'getter' | 'setter'>): z.ZodType {
  if (!setter) return type.input;
  // With both, what a client sees need not be of the column's type at all.
  if (getter || type.input === anyValue) return anyValue;
  // A setter may shorten text, as a hash does, so the column's length does not apply to its input.
  return type.filter === 'text' ? type.operand : type.input;
}

export function describeColumn(model: AnyModel, name: string, position: number): Column {
  const attribute: ModelAttributeColumnOptions = model.getAttributes()[name] ?? { type: 'VIRTUAL' };
  const declared = attribute.type as { key?: string; returnType?: unknown };
  const stored = declared.key !== 'VIRTUAL' && attribute.type !== 'VIRTUAL';
  const known = columnType(stored ? declared : declared.returnType, model.sequelize as Sequelize);
  // Until the catalog says what a domain is over, the options may name it wherever they may name text.
  const type: ColumnType = stored && mayBeDomain(declared) ? { ...known, filter: 'text', extremes: true } : known;
  const getter = Boolean(attribute.get ?? model.options.getterMethods?.[name]);
  const setter = Boolean(attribute.set ?? model.options.setterMethods?.[name]);
  const field = attribute.field ?? name;
  const sql = quoteName(model, field);
  const nullable = attribute.allowNull !== false && !attribute.primaryKey;
  return {
    name,
    field,
    catalogName: catalogNameOf(sql.text),
    sql,
    type,
    input: inputOf(type, { getter, setter }),
    stored,
    nullable,
    holdsNull: nullable,
    defaulted: Boolean(attribute.autoIncrement) || (attribute.defaultValue ?? undefined) !== undefined,
    autoIncrement: Boolean(attribute.autoIncrement),
    getter,
    setter,
    label: attributeLabel(name),
    exactLabel: `~x${position}`,
    attribute,
  };
}

/** The column with what the catalog says of it. */
export function withCatalogColumn(column: Column, catalog: CatalogColumn, type: ColumnType): Column {
  return {
    ...column,
    catalog,
    type,
    input: inputOf(type, column),
    holdsNull: column.nullable || !catalog.notNull,
    autoIncrement: column.autoIncrement || catalog.alwaysIdentity,
    defaulted: column.defaulted || catalog.defaulted || catalog.generated,
  };
}

/** A column of the table that no attribute stands for, so that every write leaves it to its default. */
export function undeclaredColumn(model: AnyModel, catalog: CatalogColumn): Column {
  const { name } = catalog;
  return { ...describeColumn(model, `~${name}`, -1), field: name, catalogName: name, sql: label(name), catalog };
}

export const primaryOf = (column: Column): Column => column.twinOf ?? column;

/** Whether only the database gives it values. */
export const isGenerated = ({ catalog }: Column): boolean => catalog?.generated === true;

/** The data type of its values, which for a `VIRTUAL` is the one that it returns. */
export const declaredType = ({ attribute, stored }: Column): unknown =>
  stored ? attribute.type : (attribute.type as { returnType?: unknown }).returnType;
