import { buildCrud } from '../crud/service.js';
import type { AnyModel } from '../model/internals.js';
import type { ResourceOptions } from '../resource/options.js';
import type { Crud } from '../types/api/crud.js';
import type { Config } from '../types/model/config.js';
import type { InstanceOf, ModelClass } from '../types/model/model.js';
import type { Resource } from '../types/model/resource.js';
import type { CheckedOptions } from '../types/options/options.js';
import type { PolicyOptions } from '../types/options/policy.js';
import type { BaseProcedure, DefaultSetup, SetupWith } from '../types/options/setup.js';
import type { Empty } from '../types/utils.js';

/**
 * Builds the operations of `createCrudRouter` as plain methods, for resolvers, jobs and scripts. Each is
 * `(input, call?)`, and its result type follows the call.
 *
 * @example
 * const posts = createCrud(Post, {
 *   scope: { orgId: ({ ctx }: { ctx: { orgId: number } }) => ctx.orgId },
 * });
 * const titles = await posts.list({ select: ['title'] }, { ctx: { orgId: 1 } }); // { title: string }[]
 */
export function createCrud<
  TModel extends ModelClass,
  const O extends CheckedOptions<InstanceOf<TModel>, O, P, W, TCtx> = Empty,
  P extends BaseProcedure = never,
  W extends BaseProcedure = never,
  TCtx = object,
>(
  model: TModel,
  options?: O & PolicyOptions<InstanceOf<TModel>, P, W, TCtx>,
): Crud<Resource<InstanceOf<TModel>, Config<O>>, SetupWith<DefaultSetup, O, P, W, TCtx>>;
export function createCrud(model: object, options?: object): unknown {
  // The signature above checks the options against the model; the run time checks them again, by name.
  return buildCrud(model as AnyModel, options as ResourceOptions | undefined);
}
