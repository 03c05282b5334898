import type { TRPCError } from '@trpc/server';
import type { Op, Utils, WhereOperators, WhereOptions } from 'sequelize';
import type { ProcedureName } from '../../resource/procedures.js';
import type { FieldName, Fields } from '../model/model.js';
import type { InputValue, KindOf } from '../model/values.js';
import type { Empty, KeysOfEach, MaybePromise, Names, Or, Returned } from '../utils.js';
import type { ReadContext, ReadProcedureName, WriteContext, WriteProcedureName } from './setup.js';

/** What a policy function, such as `scope` or `assign`, is told. Annotate a callback with it where no base procedure gives `ctx`. */
export interface PolicyArgs<TCtx> {
  ctx: TCtx;
  operation: ProcedureName;
}

/** With a `writeProcedure`, queries and mutations have different contexts, and `operation` tells which. */
type ScopeArgs<P, W, TCtx> = [W] extends [never]
  ? PolicyArgs<ReadContext<P, W, TCtx>>
  :
      | { ctx: ReadContext<P, W, TCtx>; operation: ReadProcedureName }
      | { ctx: WriteContext<P, W, TCtx>; operation: WriteProcedureName };

// Sequelize's `WhereOptions` never finishes expanding a recursive JSON type.
type Comparable<TFields> = { [K in keyof TFields]: KindOf<TFields[K]> extends 'json' ? unknown : TFields[K] };

/** Sequelize's own conditions on the model instance `M`, hidden fields included. */
export type TrustedWhere<M> = string extends FieldName<M> ? WhereOptions : WhereOptions<Comparable<Fields<M>>>;

/** The attributes that conditions name at their top level, leaving out Sequelize's `$column$` and JSON paths. */
type ScopeNames<T> = T extends readonly unknown[] | Utils.Literal | Utils.Fn | Utils.Where | Utils.Json
  ? never
  : string extends keyof T
    ? never
    : Exclude<Names<T>, `$${string}$` | `${string}${'.' | '::'}${string}`>;

// The compiler looks for no excess keys in what a callback returns.
type CheckedNames<TSubject extends string, TUnknown extends string> = [TUnknown] extends [never]
  ? unknown
  : `${TSubject} '${TUnknown}', which is not a field`;

/** Refuses conditions `T`, or a function that gives them, if they name what the model instance `M` lacks. */
export type CheckedConditions<TOption extends string, M, T> = CheckedNames<
  [Returned<T>] extends [never] ? `${TOption} holds` : `${TOption} returns`,
  Exclude<ScopeNames<Or<Returned<T>, T>>, FieldName<M>>
>;

/** Refuses a scope `T`, in either form, if it names what the model instance `M` lacks. */
export type CheckedScope<M, T, TOption extends string = 'scope'> = [Returned<T>] extends [never]
  ? CheckedDeclaration<M, Or<T, Empty>>
  : CheckedConditions<TOption, M, T>;

/** The same for `assign` and `assignOnCreate`. */
export type CheckedAssign<TOption extends string, M, T> = [Returned<T>] extends [never]
  ? CheckedDeclaration<M, Or<T, Empty>>
  : CheckedNames<`${TOption} returns`, Exclude<KeysOfEach<Returned<T>>, FieldName<M>>>;

type AssignedValues<M> = { [K in keyof Fields<M>]?: InputValue<Fields<M>[K]> };

// The compiler resolves a condition before it types the callback's body, so that `{ status: 'draft' }` stays literal.
type Policy<M, TArgs, TResult> = M extends unknown ? (args: TArgs) => MaybePromise<TResult> : never;

/** The compiler infers no `ctx` through a mapped type, and would take any function for one whose keys are all optional. */
type Declared<TArgs, TValue = unknown> = object & { [attribute: string]: ((args: TArgs) => TValue) | undefined };

type Connective = typeof Op.and | typeof Op.or | typeof Op.not;

/** What Sequelize takes for an attribute of the type `T`, but for `undefined`, which would fail the call. */
type Condition<T> = unknown extends T ? NonNullable<unknown> | null : Comparison<Exclude<T | InputValue<T>, undefined>>;

type Comparison<T> =
  T | readonly T[] | null | Expression | (object & (WhereOperators<T> | { [K in Connective]?: unknown }));

type Scopes<M, TArgs> = {
  [K in keyof Fields<M>]?: (args: TArgs) => MaybePromise<Condition<Comparable<Fields<M>>[K]>>;
};

type Assigns<M, TArgs> = {
  [K in keyof Fields<M>]?: (args: TArgs) => MaybePromise<Exclude<InputValue<Fields<M>[K]>, undefined>>;
};

// These have short names because the compiler prints them in each error.
type ScopeFn<M, TArgs> = (args: TArgs) => MaybePromise<TrustedWhere<M>>;
type AssignFn<M, TArgs> = (args: TArgs) => MaybePromise<AssignedValues<M>>;

/** One function for each attribute, or one for them all. */
type ScopePolicy<M, TArgs> = M extends unknown ? (Declared<TArgs> & Scopes<M, TArgs>) | ScopeFn<M, TArgs> : never;
type AssignPolicy<M, TArgs> = M extends unknown ? (Declared<TArgs> & Assigns<M, TArgs>) | AssignFn<M, TArgs> : never;

type Widened<T> = T extends string ? string : T extends number ? number : T extends boolean ? boolean : T;

/**
 * Holds a policy `T` in the declared form to the model instance `M`, with a short error. The functions of a relation's
 * scope are typed before its model is known, so a literal that they return has been widened.
 */
export type CheckedDeclaration<M, T> = {
  [K in Names<T>]?: K extends keyof Fields<M>
    ? [Returned<T[K]>] extends [Condition<Widened<Comparable<Fields<M>>[K]>>]
      ? unknown
      : `The value does not fit '${K}'`
    : `'${K}' is not a field`;
};

interface RelationPolicy<TArgs> {
  /** Sequelize conditions that bound the related rows wherever they are loaded, filtered, searched or linked. */
  scope?: Declared<TArgs, MaybePromise<Condition<unknown>>> | ((args: TArgs) => MaybePromise<WhereOptions>);
  relations?: { [alias: string]: RelationPolicy<TArgs> };
  [option: string]: unknown;
}

type Expression = Utils.Fn | Utils.Col | Utils.Cast | Utils.Literal | Utils.Where | Utils.Json;

/** Any function would pass for Sequelize's conditions, whatever it takes and gives. */
type Conditions = WhereOptions & { [Symbol.hasInstance]?: undefined };

interface ComputedPolicy<TArgs> {
  /** Sequelize conditions on the related rows, or a function that gives them. */
  where?: Conditions | ((args: TArgs) => MaybePromise<WhereOptions>);
  /** A Sequelize expression such as `fn('lower', col('title'))`, or a function that gives one. It needs `type`. */
  sql?: Expression | ((args: TArgs) => MaybePromise<Expression>);
  [option: string]: unknown;
}

interface FieldPolicy<TArgs> {
  /** Whether this caller may read the field. With it, the field is optional in a row's type. */
  read?: (args: TArgs) => MaybePromise<boolean>;
  /** Whether this caller may write the field. By default, as `read`. */
  write?: (args: TArgs) => MaybePromise<boolean>;
}

/**
 * The base procedures and the callbacks. They stand apart from the other options because a callback's `ctx` must be
 * known before the options as a whole can be inferred.
 */
export interface PolicyOptions<M, P, W, TCtx> {
  /** The app's base procedure, which gives `ctx` its type. Without one, every procedure is public. */
  procedure?: P;
  /** The base procedure for mutations, in place of `procedure`. */
  writeProcedure?: W;
  /**
   * Sequelize conditions that bound every read and write: `{ orgId: ({ ctx }) => ctx.user.orgId }`. Or one function
   * that gives them all, in which `{}` means all rows.
   */
  scope?: ScopePolicy<M, ScopeArgs<P, W, TCtx>>;
  /**
   * Which of the rows in `scope` this caller may change, in either form of `scope`:
   * `{ authorId: ({ ctx }) => ctx.user.id }`. A write to another row is `OUT_OF_SCOPE`. Reads ignore it.
   */
  writeScope?: ScopePolicy<M, PolicyArgs<WriteContext<P, W, TCtx>>>;
  /** Values that the server sets on each write, in either form of `scope`. They leave the client's input. */
  assign?: AssignPolicy<M, PolicyArgs<WriteContext<P, W, TCtx>>>;
  /** As `assign`, but only for rows that are inserted, by whichever procedure. */
  assignOnCreate?: AssignPolicy<M, PolicyArgs<WriteContext<P, W, TCtx>>>;
  /** Who may read and write single fields, by name. */
  fieldAccess?: { [field: string]: FieldPolicy<ScopeArgs<P, W, TCtx>> };
  /** Merged into the `options` of every hook that a call runs, such as the acting user for an audit hook. */
  hookOptions?: Policy<M, ScopeArgs<P, W, TCtx>, Record<string, unknown>>;
  /** PostgreSQL settings, such as `role`, that hold for every statement of a call and for nothing after it. */
  pgSettings?: Policy<M, ScopeArgs<P, W, TCtx>, Record<string, string | number | bigint | boolean>>;
  /** Gets an error of the app's own code that would be `INTERNAL`, and may give the client a better one. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a function that only sometimes returns must fit
  mapError?: (error: unknown, args: ScopeArgs<P, W, TCtx>) => MaybePromise<TRPCError | undefined | null | void>;
  relations?: RelationPolicy<ScopeArgs<P, W, TCtx>>['relations'];
  computed?: { [name: string]: ComputedPolicy<ScopeArgs<P, W, TCtx>> };
}
