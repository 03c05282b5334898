import type { CallContext } from '../inputs/call.js';
import type { AnySetup } from './setup.js';
import type { SetupIn } from './source.js';

type PolicyOption = 'scope' | 'writeScope' | 'assign' | 'assignOnCreate' | 'fieldAccess' | 'hookOptions' | 'pgSettings';

type HasRelationScope<O> = O extends { relations: infer TEntries }
  ? { [K in keyof TEntries]: 'scope' extends keyof TEntries[K] ? true : HasRelationScope<TEntries[K]> }[keyof TEntries]
  : never;

type Callback<TEntry> = TEntry extends unknown
  ? Extract<TEntry[keyof TEntry & ('where' | 'sql')], (...args: never) => unknown>
  : never;

type ComputedCallback<O> = O extends { computed: infer TEntries } ? Callback<TEntries[keyof TEntries]> : never;

// As parameters, so that inferring from several gives their intersection.
type Demand<S extends AnySetup, N> = [S['ctx']] extends [never]
  ? never
  : N extends unknown
    ? (ctx: CallContext<S, N>) => void
    : never;

type EntryDemands<TEntry, N> = TEntry extends { crud: infer TCrud }
  ? TCrud extends 'self'
    ? never
    : Demand<SetupIn<TCrud>, 'write' extends keyof TEntry ? N : 'get'>
  : Demands<TEntry, N>;

type Demands<O, N> = O extends { relations: infer TEntries } ? EntryDemands<TEntries[keyof TEntries], N> : never;

/** The context that the cruds of the relations in `O` need during the operation `N`; `unknown` if they need none. */
export type RelatedContext<O, N> = [Demands<O, N>] extends [never]
  ? unknown
  : [Demands<O, N>] extends [(ctx: infer TCtx) => void]
    ? TCtx
    : never;

/** The context that a call must bring under the options `O`; `never` if nothing looks at it. */
export type NeededContext<O, TCtx> = [Demands<O, 'get'>] extends [never]
  ? [(keyof O & PolicyOption) | HasRelationScope<O> | ComputedCallback<O>] extends [never]
    ? never
    : TCtx
  : TCtx & RelatedContext<O, 'get' | 'create'>;
