// Has Sequelize write the app's conditions and values, as it does for its own queries, but with parameters.
import { type ModelAttributeColumnOptions, Op, Sequelize, Utils, type WhereOptions } from 'sequelize';
import { and, TRUE } from '../sql/conditions.js';
import { fromApp, needingFreshPlan, param, raw, rendered, type Sql, sql } from '../sql/sql.js';
import { isPlainObject } from '../util/objects.js';
import { type AnyModel, generatorOf, isExpression, type PreparedFind, type QueryGenerator } from './internals.js';
import type { Table } from './table.js';

/** A scope may list more ids than a statement can have parameters. Those past this many stay in its text. */
const MOST_PARAMETERS = 5000;

/** The parameter that means to PostgreSQL what a literal does, if the literal is a plain string or number. */
function asParameter(literal: unknown): Sql | undefined {
  const text = String(literal);
  if (/^-?\d{1,9}$/.test(text)) return sql`${param(text)}::int4`;
  if (/^-?\d{10,18}$/.test(text)) return sql`${param(text)}::int8`;
  if (/^-?\d+(\.\d+)?$/.test(text)) return sql`${param(text)}::numeric`;
  const inner = text.slice(1, -1);
  const isString =
    text.length > 1 && text[0] === "'" && text.at(-1) === "'" && !inner.replaceAll("''", '').includes("'");
  return isString ? param(inner.replaceAll("''", "'")) : undefined;
}

/** Runs a method of the model's query generator, in which each value that a column is compared with is a parameter. */
function withParameters(model: AnyModel, render: (generator: QueryGenerator) => string): Sql {
  const generator = generatorOf(model);
  let count = 0;
  return rendered((slot) => {
    const parameterizing: QueryGenerator = Object.create(generator);
    parameterizing.escape = (value, attribute, options) => {
      const literal = generator.escape(value, attribute, options);
      // With no column beside it, as in a function's arguments, PostgreSQL may not find a parameter's type.
      if (!attribute || isExpression(value) || count++ >= MOST_PARAMETERS) return literal;
      const parameter = asParameter(literal);
      return parameter ? slot(parameter) : literal;
    };
    return render(parameterizing);
  });
}

/** Renders `WhereOptions` against the alias that Sequelize gives the model's table: the model's name. */
export function whereSql(table: Table, where: WhereOptions | undefined): Sql {
  if (where === undefined) return TRUE;
  const simple = equalities(table, where);
  if (simple) return simple;
  const wrapped = { where: { [Op.and]: Array.isArray(where) ? where : [where] } };
  return preparedWhereSql(table, Utils.mapOptionFieldNames(wrapped, table.model as never).where);
}

/** Most scopes only name a tenant, and Sequelize takes about as long to render that as the rest of a read takes. */
function equalities({ columns, alias, model }: Table, where: unknown): Sql | undefined {
  if (!isPlainObject(where) || Object.getOwnPropertySymbols(where).length > 0) return undefined;
  const conditions: Sql[] = [];
  for (const name of Object.keys(where)) {
    const [column, value] = [columns.get(name), where[name]];
    const isPlain = column?.stored && (column.type.canonical || column.type.filter === 'text');
    if (!isPlain || (typeof value !== 'string' && typeof value !== 'number')) return undefined;
    const operand = asParameter(generatorOf(model).escape(value, column.attribute));
    if (!operand) return undefined;
    conditions.push(sql`${alias}.${column.sql} = ${operand}`);
  }
  return and(conditions);
}

/** As `whereSql`, for conditions whose attributes are already mapped to columns. */
export function preparedWhereSql({ model, alias }: Table, where: unknown): Sql {
  const condition = withParameters(model, (generator) => generator.getWhereConditions(where, alias.text, model) ?? '');
  if (!condition.text) return TRUE;
  return sql`(${holdsExpression(where) ? fromApp(condition) : condition})`;
}

/** Renders a prepared find with its joins, selecting only `columns`. */
export function joinedSelectSql({ model }: Table, { where, include }: PreparedFind, columns: Sql): Sql {
  const attributes = [Sequelize.literal(columns.text)];
  const options = { where, include, model, attributes, includeIgnoreAttributes: false, subQuery: false };
  const render = (generator: QueryGenerator) => generator.selectQuery(model.getTableName(), options, model);
  return fromApp(withParameters(model, (generator) => render(generator).replace(/;$/, '')));
}

/** Whether conditions hold any SQL of the app's own, such as a `literal()` or a `fn()`. */
function holdsExpression(where: unknown): boolean {
  if (isExpression(where)) return true;
  if (!Array.isArray(where) && !isPlainObject(where)) return false;
  return Reflect.ownKeys(where).some((key) => holdsExpression(Reflect.get(where, key)));
}

/** Whole expressions that PostgreSQL never works out while it plans. */
const USUAL_DEFAULT = /^(current_timestamp|current_date|(now|gen_random_uuid|uuid_generate_v4|uuidv7)\(\))$/i;

/** Writes a value the way `save()` would. */
export function savedSql(model: AnyModel, attribute: ModelAttributeColumnOptions, value: unknown): Sql {
  const generator = generatorOf(model);
  // In a statement with parameters Sequelize reads `$$` as `$`.
  if (isExpression(value)) {
    const expression = raw(generator.escape(value, attribute).replace(/\B\$\$/g, '$'));
    return USUAL_DEFAULT.test(expression.text) ? expression : needingFreshPlan(expression);
  }
  const bound = (item: unknown) => {
    // `pg-native` would take bytes for text, and end it at the first zero.
    if (Buffer.isBuffer(item) && model.sequelize?.config.native) return param(`\\x${item.toString('hex')}`);
    return param(typeof item === 'string' ? item.replaceAll('\0', '\\0') : item);
  };
  let only: unknown;
  const text = generator.format(value, attribute, {}, (item) => {
    only = item;
    return '$';
  });
  if (text === '$') return bound(only);
  return rendered((slot) => generator.format(value, attribute, {}, (item) => slot(bound(item))));
}
