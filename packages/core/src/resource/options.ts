import type { WhereOptions } from 'sequelize';
import type { z } from 'zod/v4';
import { unknownName } from '../errors/nearest.js';
import type { Values } from '../util/objects.js';
import { isPlainObject } from '../util/objects.js';
import type { Limits } from './limits.js';
import type { ProcedureName } from './procedures.js';

// These are the options as the run time sees them. `types/` has the same, tied to a model.

export interface PolicyArgs {
  ctx: unknown;
  operation: ProcedureName;
}
export type Policy<Result> = (args: PolicyArgs) => Result | Promise<Result>;
/** The declared form of a policy: a function for each attribute. */
export type DeclaredPolicy = Record<string, Policy<unknown>>;
export type ScopeOption = Policy<WhereOptions> | DeclaredPolicy;
type Names = readonly string[];

export interface OrderEntry {
  field: string;
  direction?: 'asc' | 'desc';
  nulls?: 'first' | 'last';
  caseInsensitive?: boolean;
}

export type Right = 'create' | 'update' | 'delete';

export interface RelationOptions {
  fields?: Names;
  crud?: object | 'self';
  depth?: number;
  when?: Values;
  write?: readonly Right[];
  throughFields?: Names;
  scope?: ScopeOption;
  relations?: Record<string, RelationOptions>;
  orderBy?: readonly OrderEntry[];
  limit?: number;
  idsField?: string;
  association?: unknown;
}

export type IncludeOption = Record<string, boolean | undefined | { include?: IncludeOption }>;

export interface FieldAccess {
  read?: Policy<unknown>;
  write?: Policy<unknown>;
}

export interface ConflictOptions {
  conflictFields?: Names;
  updateFields?: Names;
}

export interface RouterOptions {
  procedures?: readonly ProcedureName[];
  procedure?: unknown;
  writeProcedure?: unknown;
  perProcedure?: Partial<Record<ProcedureName, { procedure?: unknown; meta?: Values }>>;
  envelope?: boolean;
}

export interface ResourceOptions extends RouterOptions {
  key?: string | Names;
  hidden?: Names;
  writeOnly?: Names;
  readOnly?: Names;
  exposed?: Names;
  filterable?: Names;
  sortable?: Names;
  searchable?: Names;
  facets?: Names;
  defaultOrderBy?: readonly OrderEntry[];
  cursorColumn?: string;
  relations?: Record<string, RelationOptions>;
  defaultInclude?: IncludeOption;
  computed?: Record<string, Values>;
  fullText?: { fields?: Names; column?: string; language?: string };
  fieldAccess?: Record<string, FieldAccess | undefined>;
  scope?: ScopeOption;
  writeScope?: ScopeOption;
  assign?: Policy<Values> | DeclaredPolicy;
  assignOnCreate?: Policy<Values> | DeclaredPolicy;
  hookOptions?: Policy<Values>;
  pgSettings?: Policy<Values>;
  mapError?: (error: unknown, args: PolicyArgs) => unknown;
  preparedStatements?: boolean;
  schemas?: { create?: z.ZodType; update?: z.ZodType; output?: z.ZodType };
  upsert?: ConflictOptions;
  optimisticLock?: 'updatedAt';
  limits?: Partial<Limits>;
}

export const routerOptionNames = ['procedures', 'procedure', 'writeProcedure', 'perProcedure', 'envelope'];

export const resourceOptionNames = [
  ...routerOptionNames,
  'key',
  'hidden',
  'writeOnly',
  'readOnly',
  'filterable',
  'sortable',
  'searchable',
  'facets',
  'defaultOrderBy',
  'cursorColumn',
  'relations',
  'defaultInclude',
  'scope',
  'writeScope',
  'assign',
  'schemas',
  'upsert',
  'optimisticLock',
  'limits',
  'hookOptions',
  'mapError',
  'pgSettings',
  'preparedStatements',
  'exposed',
  'computed',
  'fullText',
  'fieldAccess',
  'assignOnCreate',
];

/** A place in a model's options, which reports a mistake found there. */
export class OptionPath {
  constructor(
    private readonly model: string,
    private readonly path = '',
  ) {}

  at(option: string): OptionPath {
    return new OptionPath(this.model, this.path ? `${this.path}.${option}` : option);
  }

  fail(problem: string): never {
    throw new TypeError(`${this.model}, ${this.path ? `option "${this.path}"` : 'options'}: ${problem}`);
  }

  /** Checks that the value is an object with no keys but `known`: a misspelt `scope` must not pass for none. */
  checkKeys(value: unknown, known: Iterable<string>, noun = 'option'): void {
    if (!isPlainObject(value)) this.fail('Expected an object');
    const names = [...known];
    for (const key of Object.keys(value)) if (!names.includes(key)) this.fail(unknownName(noun, key, names));
  }

  checkFunction(value: unknown): void {
    if (value !== undefined && typeof value !== 'function') this.fail('Expected a function');
  }

  checkCount(value: unknown): void {
    if (!Number.isSafeInteger(value) || (value as number) < 1) this.fail('Expected a whole number of at least 1');
  }

  /** What a name stands for among `known`. */
  find<T>(name: string, known: ReadonlyMap<string, T>, noun = 'field'): T {
    return known.get(name) ?? this.fail(unknownName(noun, name, known.keys()));
  }

  findAll<T>(names: Names, known: ReadonlyMap<string, T>, noun = 'field'): T[] {
    if (!Array.isArray(names)) this.fail('Expected a list of names');
    return [...new Set<string>(names)].map((name) => this.find(name, known, noun));
  }
}
