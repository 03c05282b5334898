import type { CrudRouter } from '../api/router.js';
import type { Config } from '../model/config.js';
import type { InstanceOf, ModelClass } from '../model/model.js';
import type { AnyResource, Resource } from '../model/resource.js';
import type { NoOthers } from '../utils.js';
import type { BaseOptions, ContextCheck } from './bases.js';
import type { CheckedOptions, RouterOptions } from './options.js';
import type { AnySetup, DefaultSetup, Part, SetupWith } from './setup.js';

// `createCrudRouter` takes a model or a crud. These conditions stand in for two overloads, which would bury every
// mistake in the options under "No overload matches this call".

/** Anything that `createCrud` returns, for use in generic constraints. */
export interface AnyCrud {
  readonly '~types'?: { resource: unknown; setup: unknown };
  cursorPaginate: unknown;
}

type TypesIn<TCrud> = TCrud extends { readonly '~types'?: infer TTypes } ? NonNullable<TTypes> : never;

/** The setup behind a crud. */
export type SetupIn<TCrud> = TypesIn<TCrud> extends { setup: infer S extends AnySetup } ? S : never;

/** The resource behind a crud. */
export type ResourceIn<TCrud> = TypesIn<TCrud> extends { resource: infer R extends AnyResource } ? R : never;

/** A base procedure that replaces a crud's own must still give the callbacks their context. */
interface OverridingOptions<S extends AnySetup, P, W> extends RouterOptions {
  procedure?: ContextCheck<S, 'get', Part<P, 'ctx'>> &
    ContextCheck<S, 'create', [W | S['writeProcedure']] extends [never] ? Part<P, 'ctx'> : never>;
  writeProcedure?: ContextCheck<S, 'create', Part<W, 'ctx'>>;
}

/** The bound of the options `O` that are inferred for a model or a crud. */
export type SourceOptions<TSource, O, P, W, TCtx> = [TSource] extends [ModelClass]
  ? CheckedOptions<InstanceOf<TSource>, O, P, W, TCtx>
  : OverridingOptions<SetupIn<TSource>, P, W> &
      BaseOptions<SetupIn<TSource>, O, P, W, never> &
      NoOthers<O, keyof RouterOptions, 'a router option'>;

/** The router of a model or a crud. */
export type RouterOf<TSource, O, P, W, TCtx> = [TSource] extends [ModelClass]
  ? CrudRouter<Resource<InstanceOf<TSource>, Config<O>>, SetupWith<DefaultSetup, O, P, W, TCtx>>
  : CrudRouter<ResourceIn<TSource>, SetupWith<SetupIn<TSource>, O, P, W, never>>;
