import type { AnyModel } from '../model/internals.js';
import type { ResourceOptions } from '../resource/options.js';
import { buildSchemas } from '../schema/published/create-schemas.js';
import type { CrudSchemas } from '../types/api/schemas.js';
import type { AssignFunctions, Config } from '../types/model/config.js';
import type { InstanceOf, ModelClass } from '../types/model/model.js';
import type { Resource } from '../types/model/resource.js';
import type { CheckedOptions } from '../types/options/options.js';
import type { PolicyOptions } from '../types/options/policy.js';
import type { BaseProcedure } from '../types/options/setup.js';
import type { Empty } from '../types/utils.js';

/**
 * Derives a model's zod schemas, for forms and custom procedures. It takes the options of `createCrudRouter`. Fields that
 * `assign` names one by one are left out of `create` and `update`; list those that a single function sets in `readOnly`.
 *
 * @example
 * const schemas = createSchemas(User, { hidden: ['passwordHash'] });
 * const invite = t.procedure.input(schemas.create).mutation(({ input }) => sendInvitation(input.email));
 */
export function createSchemas<
  TModel extends ModelClass,
  const O extends CheckedOptions<InstanceOf<TModel>, O, P, W, TCtx> = Empty,
  P extends BaseProcedure = never,
  W extends BaseProcedure = never,
  TCtx = object,
>(
  model: TModel,
  options?: O & PolicyOptions<InstanceOf<TModel>, P, W, TCtx>,
): CrudSchemas<Resource<InstanceOf<TModel>, Config<Omit<O, AssignFunctions<O>>>>>;
export function createSchemas(model: object, options?: object): unknown {
  // The signature above checks the options against the model; the run time checks them again, by name.
  return buildSchemas(model as AnyModel, options as ResourceOptions | undefined);
}
