import type { FindOptions, Includeable, Transaction, WhereOptions } from 'sequelize';
import { literalOf } from '../model/column-types.js';
import type { Entity } from '../model/entity.js';
import { hasHook, type PreparedFind, prepareFind, runHooks, scopeOf, whereSql } from '../model/internals.js';
import type { ProcedureName } from '../model/procedures.js';
import { hasIncludes } from '../model/scope-attributes.js';
import { and, not, TRUE } from '../model/sql.js';
import type { Table } from '../model/table.js';
import { type Bounds, columnOf } from '../query/sources.js';
import { findConditionSql, intervenesInFinds } from './finder-conditions.js';
import { checkedWhere } from './policy.js';

/** What bounds one entity in one call. */
interface Clearance {
  /** The `scope` option and the conditions of find hooks. A written row must still meet these. */
  policy: string;
  /** The model's scope, the association's and the call's. A write may take a row out of these. */
  narrowing: string;
  /** The find options as the hooks left them. */
  find?: PreparedFind;
}

export interface GateRequest {
  root: Entity;
  operation: ProcedureName;
  isWrite: boolean;
  ctx: unknown;
  filters?: WhereOptions;
  joins?: Includeable | Includeable[];
  transaction(): Promise<Transaction | null>;
}

/** Whether a row of a paranoid table is not deleted. */
export function liveSql(table: Table): string {
  if (!table.deletedAt) return TRUE;
  const live = table.deletedAt.attribute.defaultValue;
  return `${columnOf(table, table.deletedAt)} ${live ? `= ${literalOf(table.deletedAt.type, live)}` : 'IS NULL'}`;
}

/** Works out which rows a call may touch. Every query gets its bounds here, once for each entity that it uses. */
export class Gate {
  private readonly cleared = new Map<Entity, Clearance>();

  constructor(private readonly request: GateRequest) {}

  /**
   * Runs a pure builder of SQL. Scopes and hooks are asynchronous, so when the builder meets an
   * entity that is not cleared yet, its result is dropped, and it runs again once that entity is.
   */
  async plan<T>(build: (bounds: Bounds) => T): Promise<T> {
    const waiting = new Set<Entity>();
    const built = build((entity, deleted) => {
      const clearance = this.cleared.get(entity) ?? this.clearAtOnce(entity);
      if (!clearance) waiting.add(entity);
      const live = deleted === 'only' ? not(liveSql(entity.table)) : liveSql(entity.table);
      const showsDeleted = deleted === 'include' || (!deleted && scopeOf(entity.table.model).paranoid === false);
      return clearance ? and([clearance.policy, clearance.narrowing, showsDeleted ? TRUE : live]) : 'NULL';
    });
    if (waiting.size === 0) return built;
    for (const entity of waiting) await this.clear(entity);
    return this.plan(build);
  }

  /** What is known of an entity that has been cleared. */
  of(entity: Entity): Clearance {
    const clearance = this.cleared.get(entity);
    if (!clearance) throw new Error(`${entity.table.name} has not passed the gate`);
    return clearance;
  }

  async clear(entity: Entity): Promise<void> {
    if (this.cleared.has(entity) || this.clearAtOnce(entity)) return;
    const { table, scope } = entity;
    const { ctx, operation, isWrite } = this.request;
    const policy = scope ? [whereSql(table.model, checkedWhere(table, 'scope', await scope({ ctx, operation })))] : [];
    const find = this.hasFindHooks(entity) ? await this.runFindHooks(entity) : undefined;
    if (find) policy.push(findConditionSql(table, find, isWrite));

    const narrowing: string[] = [];
    for (const { where, include } of this.narrowingFinds(entity)) {
      if (hasIncludes({ include })) {
        narrowing.push(
          findConditionSql(
            table,
            await prepareFind(table.model, { where, include, hooks: false } as FindOptions),
            isWrite,
          ),
        );
      } else narrowing.push(whereSql(table.model, where));
    }
    this.cleared.set(entity, { policy: and(policy), narrowing: and(narrowing), find });
  }

  private clearAtOnce(entity: Entity): Clearance | undefined {
    if (entity.scope || this.hasFindHooks(entity)) return undefined;
    const finds = this.narrowingFinds(entity);
    if (finds.some(hasIncludes)) return undefined;
    const clearance = { policy: TRUE, narrowing: and(finds.map(({ where }) => whereSql(entity.table.model, where))) };
    this.cleared.set(entity, clearance);
    return clearance;
  }

  private narrowingFinds(entity: Entity): FindOptions[] {
    const finds = [scopeOf(entity.table.model)];
    if (entity.fixed) finds.push({ where: entity.fixed });
    const { root, filters, joins } = this.request;
    if (entity === root && (filters !== undefined || joins !== undefined)) {
      finds.push({
        where: filters === undefined ? undefined : checkedWhere(root.table, 'filters', filters),
        include: joins,
      });
    }
    return finds;
  }

  private counts(entity: Entity): boolean {
    return this.request.operation === 'count' && entity === this.request.root;
  }

  private hasFindHooks(entity: Entity): boolean {
    return intervenesInFinds(entity.table) || (this.counts(entity) && hasHook(entity.table.model, ['beforeCount']));
  }

  /** The hooks get an empty `where`, so one that replaces it cannot drop any other condition. */
  private async runFindHooks(entity: Entity): Promise<PreparedFind> {
    const { paranoid } = scopeOf(entity.table.model);
    const options = { where: {}, paranoid, transaction: await this.request.transaction() };
    if (this.counts(entity)) await runHooks(entity.table.model, 'beforeCount', options);
    return prepareFind(entity.table.model, options);
  }
}
