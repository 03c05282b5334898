import { inspect } from 'node:util';
import { DataTypes, type Sequelize } from 'sequelize';
import { kindOf } from './kinds.js';
import type { ColumnSpec, ModelSpec } from './worlds.js';

/** What the model's own code has seen. */
export interface Seen {
  hooks: object[];
  /** By setters and validators, of which it is not promised how often they run. */
  values: Set<string>;
}

const keyTypes = {
  serial: DataTypes.INTEGER,
  integer: DataTypes.INTEGER,
  bigint: DataTypes.BIGINT,
  uuid: DataTypes.UUID,
};

/** A value as text that tells its type: 1, '1' and 1n all differ. */
const spell = (value: unknown) => inspect(value, { depth: null, breakLength: Number.POSITIVE_INFINITY, sorted: true });
const checksum = (text: string) => [...text].reduce((sum, character) => sum + character.charCodeAt(0), 0);

export const nameOf = ({ kind }: ColumnSpec, index: number) => `${kind}No${index}`;

/** The columns that clients write and those that hooks compute, by attribute name. */
export const columnsOf = ({ columns }: ModelSpec): [string, ColumnSpec][] =>
  columns.flatMap((column, index): [string, ColumnSpec][] => {
    const name = nameOf(column, index);
    const computed: [string, ColumnSpec] = [`${name}Sum`, { kind: column.kind, hasDefault: false }];
    return column.computedIn ? [[name, column], computed] : [[name, column]];
  });

function attributeOf(name: string, column: ColumnSpec, seen: Seen) {
  const { type, defaultValue, combine } = kindOf(column.kind);
  function get(this: any) {
    return `got ${spell(this.getDataValue(name))}`;
  }
  function set(this: any, value: unknown) {
    seen.values.add(`the setter of ${name}: ${spell(value)}`);
    this.setDataValue(name, value === null ? null : combine(value, value));
  }
  function refusesSome(value: unknown) {
    if (value === null || value === undefined) return;
    seen.values.add(`the validator of ${name}: ${spell(value)}`);
    if (checksum(spell(value)) % 9 === 0) throw new Error('Refused');
  }
  return {
    type,
    ...(column.hasDefault && defaultValue !== undefined && { defaultValue }),
    ...(column.getter && { get }),
    ...(column.setter && { set }),
    ...(column.validator && { validate: { refusesSome } }),
  };
}

export function defineModel(sequelize: Sequelize, spec: ModelSpec, seen: Seen): any {
  const columns = columnsOf(spec);
  const model: any = sequelize.define(
    'Thing',
    {
      id: { type: keyTypes[spec.key], primaryKey: true, autoIncrement: spec.key === 'serial' },
      ...Object.fromEntries(columns.map(([name, column]) => [name, attributeOf(name, column, seen)])),
    },
    { ...spec.options, tableName: 'things' },
  );

  for (const [name, { kind, computedIn }] of columns) {
    if (!computedIn) continue;
    model.addHook(computedIn, (row) => {
      // Sequelize sends NaN for the version if a hook makes the only change.
      if (!row.changed()) return;
      const value = row.getDataValue(name) ?? null;
      if (value !== null) row.set(`${name}Sum`, kindOf(kind).combine(value, row.previous(name) ?? value));
    });
  }

  const names = ['id', ...columns.map(([name]) => name)];
  const each = (read: (name: string) => unknown) => Object.fromEntries(names.map((name) => [name, spell(read(name))]));
  for (const hook of spec.hooks) {
    model.addHook(hook, (row) => {
      seen.hooks.push({
        hook,
        isNewRecord: row.isNewRecord,
        changed: (row.changed() || []).sort(),
        values: each((name) => row.getDataValue(name)),
        previous: each((name) => row.previous(name)),
        version: row.version,
        // The two sides do not run at one moment.
        times: [row.createdAt, row.updatedAt, row.deletedAt].map((time) => time?.constructor.name ?? time),
      });
    });
  }
  return model;
}
