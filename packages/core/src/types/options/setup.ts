import type { TRPCProcedureBuilder, TRPCUnsetMarker } from '@trpc/server';
import type { CrudErrorShape } from '../../errors/formatter.js';
import type { defaultProcedures, MutationName, ProcedureName } from '../../resource/procedures.js';
import type { Flat, Given, Or } from '../utils.js';
import type { NeededContext } from './contexts.js';

/** The procedures that change nothing, and so are built on `procedure` and not on `writeProcedure`. */
export type ReadProcedureName = Exclude<ProcedureName, MutationName>;

/** The mutations. */
export type WriteProcedureName = Exclude<ProcedureName, ReadProcedureName>;

/** Any base procedure, such as `t.procedure.use(...)`. */
export interface BaseProcedure {
  use: unknown;
  query: unknown;
  mutation: unknown;
}

type Overwritten<T, TWith> = TWith extends unknown ? Flat<Omit<T, keyof TWith> & TWith> : never;

type Known<T> = unknown extends T ? never : T;

// Read from a built query, since older releases of tRPC 11 have no error shape on a procedure.
type ErrorShapeOf<P> = P extends { query(...args: never): { _def: { $types: infer TTypes } } }
  ? Known<Given<TTypes, 'errorShape'>>
  : never;

type Parts<P> =
  P extends TRPCProcedureBuilder<
    infer TContext,
    infer TMeta,
    infer TOverrides,
    infer TInput,
    infer _TInputOut,
    infer _TOutputIn,
    infer _TOutputOut,
    infer _TCaller
  >
    ? {
        rootCtx: TContext;
        ctx: [keyof TOverrides] extends [never] ? TContext : Overwritten<TContext, TOverrides>;
        meta: TMeta;
        input: TInput extends TRPCUnsetMarker ? never : TInput;
        errorShape: ErrorShapeOf<P>;
      }
    : never;

/** One of the types in the base procedure `P`; `never` when there is no base procedure. */
export type Part<P, K extends 'rootCtx' | 'ctx' | 'meta' | 'input' | 'errorShape'> = Parts<P>[K];

/** The `ctx` of a query. With only a `writeProcedure`, it is the app's context before any middleware. */
export type ReadContext<P, W, TCtx> = Or<Part<P, 'ctx'>, Or<Part<W, 'rootCtx'>, TCtx>>;

/** The `ctx` of a mutation. */
export type WriteContext<P, W, TCtx> = Or<Part<Or<W, P>, 'ctx'>, TCtx>;

/** Any `Setup`, for use in generic constraints. */
export interface AnySetup {
  procedures: ProcedureName;
  envelope: boolean;
  procedure: unknown;
  writeProcedure: unknown;
  ctx: unknown;
  perProcedure: unknown;
}

/**
 * How a resource is served. `P` and `W` are the base procedures and `TCtx` is an annotated callback's context:
 * each is `never` when there is none, and `TCtx` is `never` only if no option needs a context. `TOwn` holds the
 * base procedures of `perProcedure`, by name.
 */
export interface Setup<TNames extends ProcedureName, TEnvelope extends boolean, P, W, TCtx, TOwn = unknown> {
  procedures: TNames;
  envelope: TEnvelope;
  procedure: P;
  writeProcedure: W;
  ctx: TCtx;
  perProcedure: TOwn;
}

/** The setup that no option has changed. */
export type DefaultSetup = Setup<(typeof defaultProcedures)[number], false, never, never, never>;

type ProceduresIn<O, TFallback> = O extends { procedures: readonly (infer TName)[] } ? TName : TFallback;

type OwnBases<O, TFallback> = O extends { perProcedure: infer TEntries }
  ? Flat<{ -readonly [N in keyof TEntries]: Given<TEntries[N], 'procedure'> }>
  : TFallback;

/** The setup `S`, overridden by the options `O`. The condition keeps `O` itself out of declaration files. */
export type SetupWith<S extends AnySetup, O, P, W, TCtx> = S extends unknown
  ? Setup<
      ProceduresIn<O, S['procedures']> & ProcedureName,
      Or<Given<O, 'envelope'>, S['envelope']> & boolean,
      Or<P, S['procedure']>,
      Or<W, S['writeProcedure']>,
      Or<S['ctx'], NeededContext<O, TCtx>>,
      OwnBases<O, S['perProcedure']>
    >
  : never;

type SharedBase<S extends AnySetup, N> = N extends ReadProcedureName
  ? S['procedure']
  : Or<S['writeProcedure'], S['procedure']>;

/** The base procedure that the procedure `N` is built on. */
export type BaseOf<S extends AnySetup, N> = N extends keyof S['perProcedure']
  ? Or<S['perProcedure'][N], SharedBase<S, N>>
  : SharedBase<S, N>;

/** One of the base procedures, for the types that all of an app's share. */
export type AnyBase<S extends AnySetup> = Or<
  S['procedure'],
  Or<S['writeProcedure'], S['perProcedure'][keyof S['perProcedure']]>
>;

/**
 * The root types of a generated router, which `t.mergeRouters` adopts when that router comes first. A base procedure
 * does not tell whether its app has a transformer; dates and blobs need one, so it is assumed.
 */
export interface CrudRoot<S extends AnySetup> {
  ctx: Or<Part<AnyBase<S>, 'rootCtx'>, Or<S['ctx'], object>>;
  meta: Or<Part<AnyBase<S>, 'meta'>, object>;
  errorShape: Or<Part<AnyBase<S>, 'errorShape'>, CrudErrorShape>;
  transformer: true;
}
