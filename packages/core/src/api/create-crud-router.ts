import type { ResourceOptions } from '../resource/options.js';
import { buildRouter } from '../router/router.js';
import type { InstanceOf, ModelClass } from '../types/model/model.js';
import type { PolicyOptions } from '../types/options/policy.js';
import type { BaseProcedure } from '../types/options/setup.js';
import type { AnyCrud, RouterOf, SourceOptions } from '../types/options/source.js';
import type { Empty } from '../types/utils.js';

/**
 * Builds a tRPC router that serves a Sequelize model. With no options it is public and writable.
 *
 * Given what `createCrud` returns in place of a model, it takes only `procedures`, `procedure`, `writeProcedure`,
 * `perProcedure` and `envelope`, which override the crud's own.
 *
 * @example
 * const appRouter = t.router({
 *   users: createCrudRouter(User, { hidden: ['passwordHash'], procedures: readProcedures }),
 *   posts: createCrudRouter(Post, {
 *     procedure: signedIn,
 *     scope: { orgId: ({ ctx }) => ctx.user.orgId },
 *     assign: { orgId: ({ ctx }) => ctx.user.orgId },
 *     relations: { author: { fields: ['id', 'name'] } },
 *   }),
 * });
 */
export function createCrudRouter<
  TSource extends ModelClass | AnyCrud,
  const O extends SourceOptions<TSource, O, P, W, TCtx> = Empty,
  P extends BaseProcedure = never,
  W extends BaseProcedure = never,
  TCtx = object,
>(source: TSource, options?: O & PolicyOptions<InstanceOf<TSource>, P, W, TCtx>): RouterOf<TSource, O, P, W, TCtx>;
export function createCrudRouter(source: object, options?: object): unknown {
  // The signature above checks the options against the model; the run time checks them again, by name.
  return buildRouter(source, options as ResourceOptions | undefined);
}
