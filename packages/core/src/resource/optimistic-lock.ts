import type { Table } from '../model/table.js';
import type { OptionPath, ResourceOptions } from './options.js';
import type { Access } from './policy/access.js';
import type { Place } from './policy/place.js';

/** A relation that leads back to a table above it must move the time as that one does. */
export function withOptimisticLock(table: Table, options: ResourceOptions, { above }: Place): Table {
  const isInherited = above.some((stated) => stated.table.lockTime && stated.table.sql.text === table.sql.text);
  return options.optimisticLock !== undefined || isInherited ? { ...table, lockTime: table.updatedAt } : table;
}

export function checkOptimisticLock(
  { table, fields }: Pick<Access, 'fields'> & { table: Table },
  { optimisticLock }: ResourceOptions,
  option: OptionPath,
): void {
  if (optimisticLock === undefined) return;
  const { name, updatedAt, version } = table;
  if (optimisticLock !== 'updatedAt') option.fail('Expected "updatedAt"');
  if (version) option.fail(`${name} has a version, which is checked without this option`);
  if (!updatedAt) option.fail(`${name} has no updatedAt timestamp`);
  const { type } = updatedAt.attribute;
  if ((type as { key?: string }).key !== 'DATE') option.fail(`"${updatedAt.name}" must be of the type DATE`);
  if (!fields.has(updatedAt.name)) option.fail(`"${updatedAt.name}" is hidden, so no client could send it back`);
}
