import type {
  TRPCBuiltRouter,
  TRPCMutationProcedure,
  TRPCQueryProcedure,
  TRPCSubscriptionProcedure,
} from '@trpc/server';
import type { ProcedureName } from '../../resource/procedures.js';
import type { AnyAggregateLists } from '../inputs/aggregate.js';
import type { Include } from '../inputs/includes.js';
import type { DeletedInput, InputOptional, Inputs, Query, RowRead, RowWrite } from '../inputs/inputs.js';
import type { AnyResource } from '../model/resource.js';
import type { Row } from '../model/rows.js';
import type { AnySetup, BaseOf, CrudRoot, Part } from '../options/setup.js';
import type { Result } from '../results/results.js';
import type { Flat, Or } from '../utils.js';
import type { Crud } from './crud.js';

type OwnInput<S extends AnySetup, N> = Part<BaseOf<S, N>, 'input'>;

/** What a router's procedure takes whatever the client: `deleted` and the base procedure's own input too. */
export type WireInput<R extends AnyResource, S extends AnySetup, N extends ProcedureName> = Inputs<R>[N] &
  ([N, 'restore'] extends [Query, S['procedures']] ? DeletedInput : unknown) &
  Or<NonNullable<OwnInput<S, N>>, unknown>;

/** `undefined` if the procedure `N` can be called with no input, else `never`. */
export type NoInput<S extends AnySetup, N> = N extends InputOptional
  ? undefined extends Or<OwnInput<S, N>, undefined>
    ? undefined
    : never
  : never;

// No `select` here: tRPC's result types cannot follow it, so they would promise fields that are not there.
type Shape<R extends AnyResource, N> = N extends RowRead | RowWrite
  ? {
      /** The relations to load, in place of `defaultInclude`. */
      include?: Include<R>;
    }
  : N extends 'aggregate'
    ? AnyAggregateLists<R>
    : unknown;

/** The types of one generated procedure. tRPC reads the first four; `typedClient` reads the rest. */
export interface ProcedureTypes<R extends AnyResource, S extends AnySetup, N extends ProcedureName> {
  /** Flat, since tools that turn types into JSON Schema close each side of an intersection to the other's keys. */
  input: Flat<WireInput<R, S, N> & Shape<R, N>> | NoInput<S, N>;
  output: N extends 'watch'
    ? AsyncIterable<Result<R, N, Row<R>, S['envelope']>, void, unknown>
    : Result<R, N, Row<R>, S['envelope']>;
  meta: Or<Part<BaseOf<S, N>, 'meta'>, object>;
  errorShape: Or<Part<BaseOf<S, N>, 'errorShape'>, unknown>;
  resource: R;
  setup: S;
  name: N;
}

type ProcedureOf<R extends AnyResource, S extends AnySetup, N extends ProcedureName> = N extends Query | 'describe'
  ? TRPCQueryProcedure<ProcedureTypes<R, S, N>>
  : N extends 'watch'
    ? TRPCSubscriptionProcedure<ProcedureTypes<R, S, N>>
    : TRPCMutationProcedure<ProcedureTypes<R, S, N>>;

/** The procedures of a generated router, by name. */
export type CrudProcedures<R extends AnyResource, S extends AnySetup> = ListedProcedures<OptIn, R, S>;

/** The compiler prints a type's arguments when a property is missing, so this reaches the user and adds no key. */
export type OptIn = 'For another procedure, list it in the option `procedures`';

/** A type that is mapped over these keys shows their comments on hover, and so does a client's view of it. */
interface ProcedureDocs extends Crud<AnyResource, AnySetup> {
  /** Sends a row, and then sends it again whenever it changes. */
  watch: unknown;
}

/** `CrudProcedures`, with a hint for the error that a missing procedure gives. */
export type ListedProcedures<_THint, R extends AnyResource, S extends AnySetup> = {
  [N in keyof Pick<ProcedureDocs, S['procedures']>]: ProcedureOf<R, S, N>;
};

/** What `createCrudRouter` returns: a tRPC router like any other. */
export type CrudRouter<R extends AnyResource, S extends AnySetup> = TRPCBuiltRouter<
  CrudRoot<S>,
  ListedProcedures<OptIn, R, S>
>;

/** The `ProcedureTypes` of a generated procedure; some other type, or `never`, for anything else. */
export type TypesOf<TProcedure> =
  TProcedure extends TRPCQueryProcedure<infer TTypes>
    ? TTypes
    : TProcedure extends TRPCMutationProcedure<infer TTypes>
      ? TTypes
      : TProcedure extends TRPCSubscriptionProcedure<infer TTypes>
        ? TTypes
        : never;
