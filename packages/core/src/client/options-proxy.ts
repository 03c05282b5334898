import type { AnyTRPCClientTypes, AnyTRPCProcedure, AnyTRPCRouter, inferTRPCClientTypes } from '@trpc/server';
import type { ProcedureName } from '../resource/procedures.js';
import type { OptIn, TypesOf } from '../types/api/router.js';
import type { RowRead, RowWrite } from '../types/inputs/inputs.js';
import type { AnyResource } from '../types/model/resource.js';
import type { AnySetup } from '../types/options/setup.js';
import type { TypedInfiniteOptions } from './infinite-options.js';
import type { TypedMutationOptions } from './mutation-options.js';
import type { TypedAggregateOptions, TypedReadOptions } from './query-options.js';
import type { Trpc } from './tanstack.js';
import type { RootFor } from './types.js';

/** The types of an app's root, and whether its query keys have a prefix. */
export interface OptionsRoot extends AnyTRPCClientTypes {
  keyPrefix: boolean;
}

type Replacements<TRoot extends OptionsRoot, R extends AnyResource, S extends AnySetup, N> = N extends RowRead
  ? TypedReadOptions<TRoot, R, S, N> & TypedInfiniteOptions<TRoot, R, S, N>
  : N extends RowWrite | 'delete' | 'restore' | 'createMany' | 'upsertMany'
    ? TypedMutationOptions<TRoot, R, S, N>
    : N extends 'aggregate'
      ? TypedAggregateOptions<TRoot, R, S>
      : unknown;

/** A generated procedure on what `typedOptions` returns: the plain helpers, some of them replaced by `TOwn`. */
export type TypedHelpers<TPlain, TOwn> = { [K in keyof TPlain]: K extends keyof TOwn ? TOwn[K] : TPlain[K] };

type Procedure<TRoot extends OptionsRoot, TTypes, TPlain> = TTypes extends {
  resource: infer R extends AnyResource;
  setup: infer S extends AnySetup;
  name: infer N;
  errorShape: infer TErrorShape;
}
  ? TypedHelpers<
      TPlain,
      Replacements<
        {
          transformer: TRoot['transformer'];
          errorShape: RootFor<TRoot, TErrorShape>['errorShape'];
          keyPrefix: TRoot['keyPrefix'];
        },
        R,
        S,
        N
      >
    >
  : TPlain;

type Entry<TRoot extends OptionsRoot, TRecord, K, TPlain> = K extends keyof TRecord
  ? TRecord[K] extends AnyTRPCProcedure
    ? Procedure<TRoot, TypesOf<TRecord[K]>, TPlain>
    : TypedOptionsRecord<keyof TRecord[K] extends ProcedureName ? OptIn : unknown, TRoot, TRecord[K], TPlain>
  : TPlain;

/** A nested router on what `typedOptions` returns: `TPlain` is the plain proxy's view of the procedures `TRecord`. */
export type TypedOptionsRecord<_THint, TRoot extends OptionsRoot, TRecord, TPlain> = {
  [K in keyof TPlain]: Entry<TRoot, TRecord, K, TPlain[K]>;
};

type Plain<TRouter extends AnyTRPCRouter, TPrefix extends boolean> = Trpc.TRPCOptionsProxy<
  TRouter,
  { keyPrefix: TPrefix }
>;

/** What `typedOptions` returns. Procedures that were not generated keep their types. */
export type TypedOptions<TRouter extends AnyTRPCRouter, TPrefix extends boolean = false> = {
  [K in keyof Plain<TRouter, TPrefix>]: Entry<
    inferTRPCClientTypes<TRouter> & { keyPrefix: TPrefix },
    TRouter['_def']['record'],
    K,
    Plain<TRouter, TPrefix>[K]
  >;
};
