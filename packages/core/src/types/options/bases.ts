import type { CallContext } from '../inputs/call.js';
import type { Empty, Given, Names, NoOthers, Or } from '../utils.js';
import type { RelatedContext } from './contexts.js';
import type { PolicyArgs } from './policy.js';
import type { AnyBase, AnySetup, BaseOf, BaseProcedure, Part, ReadContext, SetupWith } from './setup.js';

/** Refuses a base procedure whose context `TGiven` is not what the callbacks of `S` expect in the operation `N`. */
export type ContextCheck<S extends AnySetup, N, TGiven> = [S['ctx']] extends [never]
  ? unknown
  : [TGiven] extends [CallContext<S, N>]
    ? unknown
    : "Its ctx lacks what the crud's scope or assign needs";

/** tRPC's meta is `object` in an app that declares none. */
type MetaOf<TBase> = [keyof Or<Part<TBase, 'meta'>, object>] extends [never] ? object : Part<TBase, 'meta'>;

interface ProcedureOptions<S extends AnySetup, N, TMeta> {
  /** Its own base procedure, in place of `procedure` and `writeProcedure`. */
  procedure?: BaseProcedure & ContextCheck<S, N, Part<BaseOf<S, N>, 'ctx'>>;
  /** tRPC's `meta`, merged into that of its base procedure. */
  meta?: TMeta;
}

/** Options are inferred as constants, so their lists are read-only. */
type Frozen<T> = T extends (...args: never) => unknown ? T : { readonly [K in keyof T]: T[K] | Frozen<T[K]> };

type MetaCheck<TMeta, TGiven> = [keyof TMeta] extends [never]
  ? TMeta
  : string extends keyof TMeta
    ? Frozen<TMeta>
    : Frozen<TMeta> & NoOthers<Or<TGiven, Empty>, keyof TMeta, "a key of the app's meta">;

type EntryOptions<S extends AnySetup, N, TEntry> = ProcedureOptions<
  S,
  N,
  MetaCheck<MetaOf<Or<BaseOf<S, N>, AnyBase<S>>>, Given<TEntry, 'meta'>>
> &
  NoOthers<TEntry, 'procedure' | 'meta', 'an option of a procedure'>;

type PerProcedure<S extends AnySetup, TEntries> = {
  [N in Names<TEntries> | S['procedures']]?: N extends S['procedures']
    ? EntryOptions<S, N, Or<Given<TEntries, N>, Empty>>
    : `'${N}' is not a procedure of this router: see the option \`procedures\``;
};

type RelatedCheck<S extends AnySetup, O> = [CallContext<S, 'get'>, CallContext<S, 'create'>] extends [
  RelatedContext<O, 'get'>,
  RelatedContext<O, 'create'>,
]
  ? unknown
  : "The base procedure's ctx lacks what a relation's crud needs";

/** The functions of a policy in either form. */
type FunctionsOf<T> = T extends (...args: never) => unknown ? T : T[keyof T];

/** A `{ writable: true }` has `writeScope` asked in queries too, which do not get the `writeProcedure`'s context. */
type WritableCheck<O, TReadCtx> = O extends { writeScope: infer TScope; computed: infer TEntries }
  ? [Extract<TEntries[keyof TEntries], { writable: true }>] extends [never]
    ? unknown
    : [FunctionsOf<TScope>] extends [(args: PolicyArgs<TReadCtx>) => unknown]
      ? unknown
      : "With { writable: true }, queries ask writeScope too: annotate its argument as PolicyArgs of a query's ctx"
  : unknown;

/** The options `O` that depend on the base procedures; `S` is the setup that they change. */
export interface BaseOptions<S extends AnySetup, O, P, W, TCtx> {
  /** A base procedure or `meta` for single procedures, by name. */
  perProcedure?: PerProcedure<SetupWith<S, O, P, W, TCtx>, Or<Given<O, 'perProcedure'>, Empty>>;
  relations?: unknown extends RelatedContext<O, 'get'> ? unknown : RelatedCheck<SetupWith<S, O, P, W, TCtx>, O>;
  computed?: [W] extends [never] ? unknown : WritableCheck<O, ReadContext<P, W, TCtx>>;
}
