import type { ProcedureName } from '../resource/procedures.js';
import type { ProcedureTypes, WireInput } from '../types/api/router.js';
import type { Received } from '../types/api/transport.js';
import type { CheckedInclude } from '../types/inputs/includes.js';
import type { RowWrite } from '../types/inputs/inputs.js';
import type { AnyResource } from '../types/model/resource.js';
import type { CallRow, Row } from '../types/model/rows.js';
import type { AnySetup } from '../types/options/setup.js';
import type { Result } from '../types/results/results.js';
import type { OptionsRoot } from './options-proxy.js';
import type { Failure } from './query-options.js';
import type { Query, Trpc } from './tanstack.js';

// A mutation has one result type for all of its calls. So the `include` `I` that it promises binds each call, and with
// none, any relation may be there.
type Variables<R extends AnyResource, S extends AnySetup, N extends ProcedureName, I> = [I] extends [never]
  ? ProcedureTypes<R, S, N>['input']
  : WireInput<R, S, N> & { include: I };

type Written<R extends AnyResource, N, I> = N extends RowWrite
  ? [I] extends [never]
    ? Row<R>
    : CallRow<R, I>
  : CallRow<R>;

type Options<
  TRoot extends OptionsRoot,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
  I,
  TContext,
> = Query.UseMutationOptions<
  Received<TRoot['transformer'], Result<R, N, Written<R, N, I>, S['envelope']>>,
  Failure<TRoot>,
  Variables<R, S, N, I>,
  TContext
>;

/** The mutation helper of a generated procedure that returns rows. */
export interface TypedMutationOptions<
  TRoot extends OptionsRoot,
  R extends AnyResource,
  S extends AnySetup,
  N extends ProcedureName,
> {
  /** Options for `useMutation`. Given an `include` as its type argument, each call must send it, and the data has it. */
  mutationOptions<I extends N extends RowWrite ? CheckedInclude<R, I> : never = never, TContext = unknown>(
    options?: Omit<Options<TRoot, R, S, N, I, TContext>, 'mutationKey' | 'mutationFn'> & Trpc.TRPCQueryBaseOptions,
  ): Options<TRoot, R, S, N, I, TContext> &
    Trpc.TRPCQueryOptionsResult & { mutationKey: Trpc.TRPCMutationKey<TRoot['keyPrefix']> };
}
