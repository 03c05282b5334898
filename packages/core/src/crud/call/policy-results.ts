import { Op, type WhereOptions } from 'sequelize';
import type { Settings } from '../../connection/wire/statements.js';
import { CrudError } from '../../errors/crud-error.js';
import { primaryOf } from '../../model/column.js';
import { expressionSql, isExpression } from '../../model/internals.js';
import { whereSql } from '../../model/render-sql.js';
import type { Table } from '../../model/table.js';
import type { AppSql } from '../../resource/field.js';
import type { Sql } from '../../sql/sql.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject, pick } from '../../util/objects.js';

// A policy's mistakes fail the call. The client is told no more than that; the reason is in `cause`.

function misconfigured(table: Table, option: string, problem: string): CrudError {
  const cause = new TypeError(`${table.name}: ${option} ${problem}`);
  return new CrudError('INTERNAL', `The ${option} of ${table.name} is not valid for this call`, { cause });
}

/** Passes trusted conditions on, unless Sequelize would read a gap in them as "no condition". */
export function checkedWhere(table: Table, option: string, where: unknown): WhereOptions {
  if (!isPlainObject(where) && !isExpression(where) && !(Array.isArray(where) && where.length > 0)) {
    throw misconfigured(table, option, 'must give conditions, or {} for all rows');
  }
  const gap = findGap(where, '');
  if (gap) throw misconfigured(table, option, gap);
  return where as WhereOptions;
}

/** What the `where` or the `sql` of a computed field gives. */
export function checkedSql({ table, kind }: AppSql, value: unknown): Sql {
  if (kind === 'conditions') return whereSql(table, checkedWhere(table, 'where of a computed field', value));
  const problem = isExpression(value) ? findGap(value, '') : 'must give an expression, such as fn() or literal()';
  if (problem) throw misconfigured(table, 'sql of a computed field', problem);
  return expressionSql(table.model, value);
}

function findGap(value: unknown, field: string): string | undefined {
  const place = field && ` at "${field}"`;
  if (value === undefined) return `holds undefined${place}`;
  if (value instanceof Promise) return `holds a promise${place}`;
  if (isExpression(value)) {
    // `where(col('orgId'), undefined)` and `fn('lower', undefined)` would compare with NULL.
    const parts = Object.entries(value as Values).filter(([name]) => name === 'logic' || name === 'args');
    return findGap(Object.values(Object.fromEntries(parts)), field);
  }
  if (!Array.isArray(value) && !isPlainObject(value)) return undefined;
  if (field && isPlainObject(value) && Op.or in value && isEmpty(value[Op.or])) {
    return `holds an empty Op.or${place}, which Sequelize would drop`;
  }
  for (const key of Reflect.ownKeys(value)) {
    const gap = findGap(Reflect.get(value, key), typeof key === 'string' && !Array.isArray(value) ? key : field);
    if (gap) return gap;
  }
  return undefined;
}

const isEmpty = (value: unknown) =>
  Array.isArray(value) ? value.length === 0 : isPlainObject(value) && Reflect.ownKeys(value).length === 0;

export function checkedAssignment(table: Table, values: unknown, option = 'assign'): Values {
  if (!isPlainObject(values)) throw misconfigured(table, option, 'must give an object of values');
  const entries = Object.entries(values).map(([name, value]) => {
    const column = table.columns.get(name);
    if (!column) throw misconfigured(table, option, `sets "${name}", which is no attribute`);
    if (value === undefined) throw misconfigured(table, option, `holds undefined at "${name}"`);
    return [primaryOf(column).name, value];
  });
  return Object.fromEntries(entries);
}

/** What Sequelize, or the library, reads in the options of a query or a save. */
const RESERVED = new Set(
  `transaction useMaster searchPath supportsSearchPath retry lock type model instance bind replacements raw nest plain
  mapToModel fieldMap rawErrors completesTransaction hooks validate fields defaultFields skip returning omitNull silent
  force association where include attributes paranoid order group limit offset subQuery rejectOnEmpty`.split(/\s+/),
);

export function checkedHookOptions(table: Table, options: unknown): Values {
  if (!isPlainObject(options)) throw misconfigured(table, 'hookOptions', 'must give an object');
  return pick(options, (name) => !RESERVED.has(name));
}

/** A tenant that is missing must not pass for no setting, under which a role may see every row. */
export function checkedSettings(table: Table, settings: unknown): Settings {
  if (!isPlainObject(settings)) throw misconfigured(table, 'pgSettings', 'must give an object, or {} for none');
  return Object.entries(settings).map(([name, value]) => {
    if (['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return [name.toLowerCase(), String(value)];
    throw misconfigured(table, 'pgSettings', `needs a string, a number or a boolean at "${name}"`);
  });
}

/** The settings of several cruds, which one statement can have only if they agree. */
export function mergedSettings(table: Table, lists: Settings[]): Settings {
  const all = new Map<string, string | null>();
  for (const [name, value] of lists.flat()) {
    if (all.has(name) && all.get(name) !== value)
      throw misconfigured(table, 'pgSettings', `and that of a relation's crud differ at "${name}"`);
    all.set(name, value);
  }
  return [...all];
}
