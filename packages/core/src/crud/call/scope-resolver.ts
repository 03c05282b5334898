import { TRPCError } from '@trpc/server';
import { type FindOptions, type Includeable, Model, type Transaction, type WhereOptions } from 'sequelize';
import { hasHook, type PreparedFind, prepareFind, runHooks, scopeOf } from '../../model/internals.js';
import { whereSql } from '../../model/render-sql.js';
import { hasIncludes } from '../../model/scope-attributes.js';
import type { Table } from '../../model/table.js';
import { findConditionSql } from '../../query/finder-conditions.js';
import type { RowConditions } from '../../query/row-conditions.js';
import { deletedSql, liveSql } from '../../query/row-conditions.js';
import { forAlias } from '../../query/table-sql.js';
import { showsWriteScope } from '../../resource/computed.js';
import type { Entity } from '../../resource/entity.js';
import type { AppSql, Field } from '../../resource/field.js';
import type { Policy, PolicyArgs } from '../../resource/options.js';
import type { PlacedPolicy } from '../../resource/policy/place.js';
import { argsFor, type PolicyRequest } from '../../resource/policy/policy.js';
import type { ProcedureName } from '../../resource/procedures.js';
import type { Deleted } from '../../schema/inputs.js';
import { and, FALSE, TRUE } from '../../sql/conditions.js';
import { NULL, type Sql } from '../../sql/sql.js';
import type { Values } from '../../util/objects.js';
import { checkedHookOptions, checkedSql, checkedWhere } from './policy-results.js';

/** What bounds one entity in one call. */
interface EntityConditions {
  /** The `scope` option and the conditions of find hooks. */
  scope: Sql;
  /** Which of those rows the call may change. Only the entity that it writes has one. */
  writeScope: Sql;
  /** Both of those. A written row must still meet them. */
  policy: Sql;
  /** The model's scope, the association's and the call's. A write may take a row out of these. */
  narrowing: Sql;
  /** The find options as the hooks left them. */
  find?: PreparedFind;
  /** Those of a relation's crud, for its find hooks. */
  hookOptions?: Values;
}

export interface ScopeRequest {
  root: Entity;
  operation: ProcedureName;
  isWrite: boolean;
  caller: PolicyRequest;
  filters?: WhereOptions;
  joins?: Includeable | Includeable[];
}

/** What find hooks get besides the query. It depends on the transaction in which the entity is first needed. */
interface HookContext {
  hookOptions?: Values;
  transaction(): Promise<Transaction | null>;
}

const UNBOUNDED: EntityConditions = { scope: TRUE, writeScope: TRUE, policy: TRUE, narrowing: TRUE };
const FIND_HOOKS = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions'];

/** Whether the app has a say in the model's finds, which must then be asked for on every call. */
export const customizesFindAll = ({ model }: Table): boolean =>
  hasHook(model, FIND_HOOKS) || model.findAll !== Model.findAll;

/** Which of a paranoid table's rows a call sees: those that it asks for, or else those that the model's scope does. */
function softDeleteSql(table: Table, deleted: Deleted | undefined): Sql {
  if (deleted === 'only') return deletedSql(table);
  const showsAll = deleted === 'include' || scopeOf(table.model).paranoid === false;
  return showsAll ? TRUE : liveSql(table);
}

const rendered = new WeakMap<AppSql, Sql>();

/** SQL of the app's that is the same for every call. */
function fixedSql(part: AppSql): Sql {
  const piece = rendered.get(part) ?? checkedSql(part, part.value);
  rendered.set(part, piece);
  return piece;
}

/** Whether a policy has thrown to say that this caller may not, and not because it has failed. */
const isRefusal = (error: unknown): boolean =>
  error instanceof TRPCError && (error.code === 'UNAUTHORIZED' || error.code === 'FORBIDDEN');

/** Works out what a call may touch. Every query gets its bounds here, once for each entity that it uses. */
export class ScopeResolver {
  /** By alias, which an entity keeps when the catalog describes it anew. */
  private readonly known = new Map<string, EntityConditions>();
  /** What the policy functions of computed fields have given. */
  private parts?: Map<string, Sql>;
  /** The conditions of `{ writable: true }`, by alias. */
  private writables?: Map<string, Sql>;

  constructor(private readonly request: ScopeRequest) {}

  /**
   * Runs a pure builder of SQL. Scopes and hooks are asynchronous, so when the builder meets an
   * entity that is not loaded yet, its result is dropped, and it runs again once that entity is.
   */
  build<T>(builder: (rowConditions: RowConditions) => T, context: HookContext): T | Promise<T> {
    const waiting: (() => Promise<unknown>)[] = [];
    const conditionsOf = (entity: Entity) => {
      const conditions = this.loadAtOnce(entity);
      if (!conditions) waiting.push(() => this.load(entity, context));
      return conditions;
    };
    const built = builder({
      rows(entity, deleted) {
        const conditions = conditionsOf(entity);
        return conditions ? and([conditions.scope, conditions.narrowing, softDeleteSql(entity.table, deleted)]) : NULL;
      },
      shows: (entity, column) => !conditionsOf(entity) || this.shows(entity, column),
      given: (part) => {
        const known = typeof part.value === 'function' ? this.parts?.get(part.id) : fixedSql(part);
        if (!known) waiting.push(() => this.ask(part));
        return known ?? NULL;
      },
      writable: (entity) => {
        const known = this.writableOf(entity);
        if (!known) waiting.push(() => this.loadWritable(entity));
        return known ?? NULL;
      },
    });
    return waiting.length === 0 ? built : this.loadAll(waiting).then(() => this.build(builder, context));
  }

  private async loadAll(waiting: (() => Promise<unknown>)[]): Promise<void> {
    for (const load of waiting) await load();
  }

  /** The condition of an entity's `{ writable: true }`, if it has been loaded or takes no waiting. */
  writableOf({ alias, policy }: Entity): Sql | undefined {
    return policy.writeScopes.length === 0 ? TRUE : this.writables?.get(alias.text);
  }

  /** The field tells of an update, whichever procedure returns it. */
  private async loadWritable(entity: Entity): Promise<void> {
    if (this.writableOf(entity)) return;
    const args: PolicyArgs = { ctx: this.request.caller.ctx, operation: 'update' };
    const condition = await this.askScopes(entity, 'writeScope', () => args).catch((error) => {
      if (isRefusal(error)) return FALSE;
      throw error;
    });
    this.writables ??= new Map();
    this.writables.set(entity.alias.text, condition);
  }

  /** The SQL that a computed field's policy function gives for this call. */
  async ask(part: AppSql): Promise<Sql> {
    this.parts ??= new Map();
    const policy = part.value as Policy<unknown>;
    const given = this.parts.get(part.id) ?? checkedSql(part, await policy(argsFor(part.role, this.request.caller)));
    this.parts.set(part.id, given);
    return given;
  }

  /** What is known of an entity that has been loaded. */
  of(entity: Entity): EntityConditions {
    const conditions = this.known.get(entity.alias.text);
    if (!conditions) throw new Error(`${entity.table.name} has not had its scopes loaded`);
    return conditions;
  }

  /** The find options that the hooks of the call's own model have left, if they have run. */
  get rootFind(): PreparedFind | undefined {
    return this.known.get(this.request.root.alias.text)?.find;
  }

  /** Whether `fieldAccess` allows a field, and the find hooks have left it among the attributes. */
  shows(entity: Entity, field: Field): boolean {
    return !entity.withheld.has(field.name) && this.finds(entity, field);
  }

  /** Whether the find hooks have left a field among the attributes, which is what the model's own code gets. */
  finds(entity: Entity, { name, computed, expression }: Field): boolean {
    const allowed = this.of(entity).find?.originalAttributes;
    return !allowed || computed !== undefined || expression !== undefined || allowed.includes(name);
  }

  /** Runs the scopes and the find hooks of an entity, unless they have run. */
  async load(entity: Entity, context: HookContext): Promise<void> {
    if (this.loadAtOnce(entity)) return;
    const { caller, isWrite } = this.request;
    const { table, crud } = entity;
    const argsOf = ({ role }: PlacedPolicy) => argsFor(role, caller);
    const scoped = await this.askScopes(entity, 'scope', argsOf);
    const isGuarded = this.hasWriteScope(entity);
    const writeScope = isGuarded ? await this.askScopes(entity, 'writeScope', argsOf) : TRUE;
    // The write's plan depends on whether this field reads other rows.
    if (isGuarded && [...entity.fields.values()].some(showsWriteScope)) await this.loadWritable(entity);
    const ofCrud = crud?.options.hookOptions;
    const hookOptions = ofCrud && checkedHookOptions(table, await ofCrud(argsFor(entity.policy.role, caller)));
    const find = this.hasFindHooks(entity) ? await this.runFindHooks(entity, context, hookOptions) : undefined;
    const scope = and([scoped, find ? findConditionSql(table, find, isWrite) : TRUE]);
    const narrowing = await this.narrowingOf(entity);
    this.known.set(entity.alias.text, {
      scope,
      writeScope,
      policy: and([scope, writeScope]),
      narrowing,
      find,
      hookOptions,
    });
  }

  private async narrowingOf(entity: Entity): Promise<Sql> {
    const { table } = entity;
    const conditions: Sql[] = [];
    for (const { where, include } of this.narrowingFinds(entity)) {
      if (!hasIncludes({ include })) {
        conditions.push(whereSql(table, where));
        continue;
      }
      const joined = await prepareFind(table.model, { where, include, hooks: false } as FindOptions);
      conditions.push(findConditionSql(table, joined, this.request.isWrite));
    }
    return and(conditions);
  }

  /** The conditions of an entity that has been loaded, or that takes no waiting. */
  loadAtOnce(entity: Entity): EntityConditions | undefined {
    const known = this.known.get(entity.alias.text);
    if (known || entity.policy.scopes.length > 0 || entity.crud?.options.hookOptions || this.hasFindHooks(entity))
      return known;
    if (this.hasWriteScope(entity)) return undefined;
    const finds = this.narrowingFinds(entity);
    if (finds.some(hasIncludes)) return undefined;
    const narrowing = finds.map(({ where }) => whereSql(entity.table, where));
    const conditions = finds.length === 0 ? UNBOUNDED : { ...UNBOUNDED, narrowing: and(narrowing) };
    this.known.set(entity.alias.text, conditions);
    return conditions;
  }

  private isRoot({ alias }: Entity): boolean {
    return alias.text === this.request.root.alias.text;
  }

  /** A related row is written by a nested call, whose root it is. */
  private hasWriteScope(entity: Entity): boolean {
    return entity.policy.writeScopes.length > 0 && this.request.isWrite && this.isRoot(entity);
  }

  private async askScopes(
    { table, policy }: Entity,
    option: 'scope' | 'writeScope',
    argsOf: (scope: PlacedPolicy) => PolicyArgs,
  ): Promise<Sql> {
    const asked: [Policy<unknown>, ProcedureName][] = [];
    const conditions: Sql[] = [];
    for (const scope of option === 'scope' ? policy.scopes : policy.writeScopes) {
      const args = argsOf(scope);
      // An inherited scope is listed for two roles, which most calls do not tell apart.
      if (asked.some(([ask, operation]) => ask === scope.ask && operation === args.operation)) continue;
      asked.push([scope.ask, args.operation]);
      const condition = whereSql(scope.table, checkedWhere(scope.table, option, await scope.ask(args)));
      const isOtherModel = scope.table.alias.text !== table.alias.text && condition !== TRUE;
      conditions.push(isOtherModel ? forAlias({ table: scope.table, alias: table.alias }, condition) : condition);
    }
    return and(conditions);
  }

  private narrowingFinds(entity: Entity): FindOptions[] {
    const { filters, joins } = this.request;
    const { fixed, target } = entity;
    const scopes = target ? [scopeOf(entity.table.model), scopeOf(target)] : [scopeOf(entity.table.model)];
    const finds = scopes.filter(({ where, include }) => where || include);
    if (fixed) finds.push({ where: fixed });
    if ((filters !== undefined || joins !== undefined) && this.isRoot(entity)) {
      finds.push({
        where: filters === undefined ? undefined : checkedWhere(entity.table, 'filters', filters),
        include: joins,
      });
    }
    return finds;
  }

  private counts(entity: Entity): boolean {
    return this.request.operation === 'count' && this.isRoot(entity);
  }

  private hasFindHooks(entity: Entity): boolean {
    return customizesFindAll(entity.table) || (this.counts(entity) && hasHook(entity.table.model, ['beforeCount']));
  }

  /** The hooks get an empty `where`, so one that replaces it cannot drop any other condition. */
  private async runFindHooks(entity: Entity, context: HookContext, ofCrud?: Values): Promise<PreparedFind> {
    const { paranoid } = scopeOf(entity.table.model);
    const transaction = await context.transaction();
    const options = { ...context.hookOptions, transaction, ...ofCrud, where: {}, paranoid };
    if (this.counts(entity)) await runHooks(entity.table.model, 'beforeCount', options);
    return prepareFind(entity.table.model, options);
  }
}
