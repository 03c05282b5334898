// The `when` of a polymorphic `belongsTo`.
import { textOf } from '../column-types/column-types.js';
import { type Column, primaryOf } from '../model/column.js';
import type { Table } from '../model/table.js';
import { isPlainObject } from '../util/objects.js';
import type { OptionPath } from './options.js';

/** A column that says which table a foreign key leads to, and its value for one relation. */
export interface Discriminator {
  column: Column;
  value: unknown;
  /** The value as PostgreSQL reads it. */
  text: string | null;
}

export function readWhen(
  when: unknown,
  { parent, kind, foreignKey }: { parent: Table; kind: string; foreignKey: Column },
  option: OptionPath,
): Discriminator[] {
  if (when === undefined) return [];
  if (kind !== 'belongsTo') option.fail('Only a belongsTo relation takes when: give any other association a scope');
  if (!isPlainObject(when) || Object.keys(when).length === 0 || Object.getOwnPropertySymbols(when).length > 0)
    option.fail("Expected attributes and their values, such as { targetType: 'photo' }");
  const stored = new Map([...parent.columns].filter(([, column]) => column.stored));
  return Object.entries(when).map(([name, value]) => {
    const column = primaryOf(option.find(name, stored, `attribute of ${parent.name}`));
    if (column === foreignKey) option.fail(`"${name}" is the foreign key itself`);
    if (value === null) return { column, value, text: null };
    if (!['string', 'number', 'boolean'].includes(typeof value) || column.type.structured)
      option.at(name).fail('Expected text, a number, a boolean or null, for a column that holds one');
    const { data, error } = column.type.input.safeParse(value);
    if (error) option.at(name).fail(`${parent.name}.${name} cannot hold this value: ${error.issues[0]?.message}`);
    return { column, value: data, text: textOf(column.type, data) };
  });
}
