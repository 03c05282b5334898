import type { ModelAttributeColumnOptions } from 'sequelize';
import type { z } from 'zod';
import { type ColumnType, columnType } from './column-types.js';
import { type AnyModel, quoteName } from './internals.js';
import type { Computed } from './scope-attributes.js';
import { label } from './sql.js';
import { anyValue } from './values/structures.js';

/** One attribute of a model. */
export interface Column {
  name: string;
  /** The column's name in the table, */
  field: string;
  /** and that name quoted. */
  sql: string;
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
  nullable: boolean;
  /** Whether an insert that leaves it out still has a value. */
  defaulted: boolean;
  autoIncrement: boolean;
  getter: boolean;
  setter: boolean;
  /** Its name as a result column. */
  label: string;
  /** The result column that holds its value as PostgreSQL's text. */
  exactLabel: string;
  attribute: ModelAttributeColumnOptions;
}

export function describeColumn(model: AnyModel, name: string, position: number): Column {
  const attribute: ModelAttributeColumnOptions = model.getAttributes()[name] ?? { type: 'VIRTUAL' };
  const declared = attribute.type as { key?: string; returnType?: unknown };
  const stored = declared.key !== 'VIRTUAL' && attribute.type !== 'VIRTUAL';
  const type = columnType(stored ? declared : declared.returnType);
  const getter = Boolean(attribute.get ?? model.options.getterMethods?.[name]);
  const setter = Boolean(attribute.set ?? model.options.setterMethods?.[name]);
  const field = attribute.field ?? name;
  return {
    name,
    field,
    sql: quoteName(model, field),
    type,
    input: !setter ? type.input : getter ? anyValue : type.filter === 'text' ? type.operand : type.input,
    stored,
    nullable: attribute.allowNull !== false && !attribute.primaryKey,
    defaulted: Boolean(attribute.autoIncrement) || (attribute.defaultValue ?? undefined) !== undefined,
    autoIncrement: Boolean(attribute.autoIncrement),
    getter,
    setter,
    label: label(name),
    exactLabel: `~x${position}`,
    attribute,
  };
}

export const primaryOf = (column: Column): Column => column.twinOf ?? column;
