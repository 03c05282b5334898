import type { Transaction } from 'sequelize';
import { connect, defineModels } from '../data/models.js';
import { SET_TENANT } from '../data/row-security.js';
import { type Context, t } from '../trpc.js';
import type { Contender } from './contender.js';
import { cursorPage, decodeCursor, found, procedures } from './hand-written.js';
import { newestFirst, olderThan } from './sequelize.js';

/** Each call is a transaction that sets the tenant and runs one finder or write. The policy picks the rows. */
export function securedSequelize(url: string): Contender {
  const sequelize = connect(url);
  const { Post } = defineModels(sequelize);

  const asTenant = <T>({ tenant }: Context, query: (transaction: Transaction) => Promise<T>) =>
    sequelize.transaction(async (transaction) => {
      await sequelize.query(SET_TENANT, { bind: [String(tenant)], transaction });
      return query(transaction);
    });

  const posts = t.router({
    get: procedures.get.query(async ({ ctx, input }) =>
      found(await asTenant(ctx, (transaction) => Post.findByPk(input.id, { transaction }))).toJSON(),
    ),
    cursorPaginate: procedures.cursorPaginate.query(async ({ ctx, input: { cursor, itemsPerPage } }) => {
      const where = cursor ? olderThan(decodeCursor(cursor)) : undefined;
      const rows = await asTenant(ctx, (transaction) =>
        Post.findAll({ where, order: newestFirst(), limit: itemsPerPage + 1, transaction }),
      );
      const plainRows = rows.map((row) => row.toJSON());
      return cursorPage(plainRows, itemsPerPage);
    }),
    create: procedures.write.mutation(async ({ ctx, input }) =>
      (await asTenant(ctx, (transaction) => Post.create(input.data, { transaction }))).toJSON(),
    ),
    update: procedures.update.mutation(async ({ ctx, input: { id, data } }) => {
      const [, [row]] = await asTenant(ctx, (transaction) =>
        Post.update(data, { where: { id }, returning: true, transaction }),
      );
      return found(row).toJSON();
    }),
  });
  return { router: t.router({ posts }), close: () => sequelize.close() };
}
