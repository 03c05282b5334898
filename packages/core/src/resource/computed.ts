import { isExpression } from '../model/internals.js';
import { param } from '../sql/sql.js';
import type { Values } from '../util/objects.js';
import { isPlainObject } from '../util/objects.js';
import { byName, type Entity, type RelationInfo } from './entity.js';
import {
  type AppSql,
  expressionField,
  type Field,
  isInSql,
  type Measure,
  type ValueType,
  valueTypes,
} from './field.js';
import type { OptionPath } from './options.js';

const KINDS = ['count', 'exists', 'sum', 'avg', 'min', 'max', 'path', 'sql', 'writable'] as const;
const LONGEST_NAME = 63;

interface ComputedContext {
  owner: Pick<Entity, 'table' | 'alias' | 'relations' | 'policy'>;
  name: string;
  option: OptionPath;
}

/** Reads one entry of the `computed` option. */
export function describeComputed(entry: Values, context: ComputedContext): Field {
  const field = describeExpression(entry, context);
  return entry.default === undefined ? field : withDefault(field, entry.default, context.option.at('default'));
}

function withDefault(field: Field, value: unknown, option: OptionPath): Field {
  if (!field.nullable) option.fail('This field is never NULL, so it takes no default');
  const parsed = field.type.operand.safeParse(value);
  if (!parsed.success) option.fail(`Does not fit the field's type. ${parsed.error.issues[0]?.message}`);
  const text = field.type.text(parsed.data);
  return { ...field, nullable: false, holdsNull: false, whenNull: { text, sql: param(text) } };
}

function describeExpression(entry: Values, context: ComputedContext): Field {
  const { owner, name } = context;
  const option: OptionPath = context.option;
  if (owner.table.columns.has(name) || owner.relations.has(name)) option.fail('A field or a relation has this name');
  if (
    !/^[^.~]+$/.test(name) ||
    /^(AND|OR|NOT|_relevance|__proto__)$/.test(name) ||
    Buffer.byteLength(name) > LONGEST_NAME
  )
    option.fail('This name cannot be that of a field');
  option.checkKeys(entry, [...KINDS, 'where', 'type', 'default']);
  const [kind, ...others] = KINDS.filter((key) => entry[key] !== undefined);
  if (!kind || others.length > 0) option.fail(`Expected one of ${KINDS.join(', ')}`);
  if (kind === 'writable') return byWriteScope(entry, context);
  if (kind !== 'path' && kind !== 'sql') return overRelation(kind, entry, context);

  option.checkKeys(entry, [kind, 'type', 'default']);
  const type = option.at('type').find(entry.type as string, TYPES, 'type');
  return kind === 'path' ? inJson(entry.path, type, context) : bySql(entry.sql, type, context);
}

const TYPES = new Map(Object.keys(valueTypes).map((name) => [name, name as ValueType]));

function appSql({ owner, name }: ComputedContext, part: Omit<AppSql, 'id' | 'role'>): AppSql {
  return { ...part, id: `${owner.alias.text}.${name}`, role: owner.policy.role };
}

function overRelation(measure: Measure | 'count' | 'exists', entry: Values, context: ComputedContext): Field {
  const { owner, name } = context;
  context.option.checkKeys(entry, [measure, 'where', 'default']);
  const option: OptionPath = context.option.at(measure);
  const given = String(entry[measure]);
  const counts = measure === 'count' || measure === 'exists';
  if (!counts && !given.includes('.')) option.fail('Expected a relation and one of its fields, such as "lines.amount"');
  const [relationName = '', fieldName = ''] = counts ? [given] : given.split(/\.(.*)/s);
  const relation = option.find(relationName, owner.relations, 'relation');
  const where = entry.where === undefined ? undefined : conditions(entry.where, relation, context);
  if (counts) {
    const expression = { kind: 'related', measure, relation, where } as const;
    const like = measure === 'count' ? 'integer' : 'boolean';
    return expressionField(owner.table, name, { expression, like, nullable: false });
  }
  const adds = measure === 'sum' || measure === 'avg';
  const suitable = [...relation.readable.values()].filter(
    (field) => isInSql(field) && (adds ? field.type.total : field.type.extremes),
  );
  const field = option.find(fieldName, byName(suitable), adds ? 'numeric field' : 'ordered field');
  const totalType = field.type.total === 'string' ? 'decimal' : 'number';
  const like = adds ? totalType : field;
  return expressionField(owner.table, name, { expression: { kind: 'related', measure, relation, field, where }, like });
}

function conditions(value: unknown, { table }: RelationInfo, context: ComputedContext): AppSql {
  const option = context.option.at('where');
  if (isPlainObject(value)) {
    // Sequelize also takes a column's own name, a path into JSON and a cast.
    const known = new Map([...table.stored.map((column) => [column.field, column] as const), ...table.columns]);
    for (const key of Object.keys(value))
      option.find(key.replace(/(\.|::).*/s, ''), known, `attribute of ${table.name}`);
  } else if (typeof value !== 'function' && !isExpression(value) && !Array.isArray(value)) {
    option.fail('Expected conditions, or a function that gives them');
  }
  return appSql(context, { table, kind: 'conditions', value });
}

function inJson(given: unknown, type: ValueType, { owner: { table }, name, option }: ComputedContext): Field {
  const [first = '', ...path] = String(given).split('.');
  const json = [...table.columns.values()].filter(
    ({ stored, attribute }) => stored && /^JSONB?$/.test((attribute.type as { key?: string }).key ?? ''),
  );
  const column = option.at('path').find(first, byName(json), 'JSON field');
  return expressionField(table, name, { expression: { kind: 'path', column, path, type }, like: type });
}

function bySql(value: unknown, type: ValueType, context: ComputedContext): Field {
  const { table } = context.owner;
  if (typeof value !== 'function' && !isExpression(value))
    context.option
      .at('sql')
      .fail("Expected an expression, such as Sequelize's fn() or literal(), or a function that gives one");
  const sql = appSql(context, { table, kind: 'expression', value });
  return expressionField(table, context.name, { expression: { kind: 'sql', sql, type }, like: type });
}

function byWriteScope(entry: Values, { owner, name, option }: ComputedContext): Field {
  option.checkKeys(entry, ['writable', 'default']);
  if (entry.writable !== true) option.at('writable').fail('Expected true');
  return expressionField(owner.table, name, { expression: { kind: 'writable' }, like: 'boolean', nullable: false });
}

/** Whether it is a `{ writable: true }`. */
export const showsWriteScope = ({ expression }: Field): boolean => expression?.kind === 'writable';

/** Whether its value may depend on other rows, as any SQL of the app's may. A write's RETURNING cannot give it then. */
export const readsOtherRows = ({ expression }: Field): boolean =>
  expression?.kind === 'related' || expression?.kind === 'sql';

/** The SQL of the app's that a field is made with, if it has any. */
export function appSqlOf({ expression }: Field): AppSql | undefined {
  if (expression?.kind === 'related') return expression.where;
  return expression?.kind === 'sql' ? expression.sql : undefined;
}

/** Whether a policy function has a say in its value. */
export const takesContext = (field: Field): boolean => typeof appSqlOf(field)?.value === 'function';
