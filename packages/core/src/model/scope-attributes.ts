import type { ProjectionAlias } from 'sequelize';
import type { Sql } from '../sql/sql.js';
import { type AnyModel, expressionSql, isExpression, quoteName, scopeOf } from './internals.js';

/** A value that a model's scope computes, or selects under another name. */
export interface Computed {
  entry: ProjectionAlias;
  /** What it is computed from. */
  source: Sql;
  /** Its SQL, unless the scope has joins, without which it may mean nothing. A finder then loads it. */
  sql?: Sql;
}

export const hasIncludes = ({ include }: { include?: unknown }): boolean =>
  Array.isArray(include) ? include.length > 0 : include !== undefined && include !== null;

/** What the `attributes` of a model's scope selects and computes. */
export function readScopeAttributes(model: AnyModel): { selected: Set<string>; computed: Map<string, Computed> } {
  const scope = scopeOf(model);
  const attributes = model.getAttributes();
  const choice = scope.attributes ?? { exclude: [] };
  // Excluding a column under one of its names excludes it under all.
  const excluded = Array.isArray(choice) ? [] : (choice.exclude ?? []).map((name) => attributes[name]?.field);
  const kept = Object.keys(attributes).filter((name) => !excluded.includes(attributes[name]?.field));

  const selected = new Set<string>();
  const computed = new Map<string, Computed>();
  for (const entry of Array.isArray(choice) ? choice : [...kept, ...(choice.include ?? [])]) {
    if (typeof entry === 'string') selected.add(entry);
    if (!Array.isArray(entry)) continue;
    const [source, name] = entry;
    const sql = isExpression(source) ? expressionSql(model, source) : quoteName(model, source);
    selected.add(name);
    computed.set(name, { entry: [source, name], source: sql, sql: hasIncludes(scope) ? undefined : sql });
  }
  return { selected, computed };
}
