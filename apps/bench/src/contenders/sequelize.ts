import { type Includeable, Op, type OrderItem } from 'sequelize';
import { connect, defineModels, type Models } from '../data/models.js';
import { t } from '../trpc.js';
import type { Contender } from './contender.js';
import { containing, cursorPage, decodeCursor, found, offsetPage, type Position, procedures } from './hand-written.js';

export const newestFirst = (): OrderItem[] => [
  ['createdAt', 'DESC'],
  ['id', 'DESC'],
];

export const authorAndTags = (): Includeable[] => [
  { association: 'author', attributes: ['id', 'name'] },
  { association: 'tags', attributes: ['id', 'name'], through: { attributes: [] } },
];

/** The bound outside the OR lets the index seek. */
export const olderThan = ({ createdAt, id }: Position) => ({
  createdAt: { [Op.lte]: createdAt },
  [Op.or]: [{ createdAt: { [Op.lt]: createdAt } }, { id: { [Op.lt]: id } }],
});

export function reads(Post: Models['Post']) {
  const plain = (rows: InstanceType<typeof Post>[]) => rows.map((row) => row.toJSON());
  return {
    get: procedures.get.query(async ({ input }) => found(await Post.findByPk(input.id)).toJSON()),
    cursorPaginate: procedures.cursorPaginate.query(async ({ input: { cursor, itemsPerPage, include } }) => {
      const rows = await Post.findAll({
        where: cursor ? olderThan(decodeCursor(cursor)) : undefined,
        include: include && authorAndTags(),
        order: include ? [...newestFirst(), ['tags', 'id', 'ASC']] : newestFirst(),
        limit: itemsPerPage + 1,
      });
      return cursorPage(plain(rows), itemsPerPage);
    }),
    offsetPaginate: procedures.offsetPaginate.query(async ({ input: { where, page, itemsPerPage } }) => {
      const window = { limit: itemsPerPage, offset: (page - 1) * itemsPerPage };
      const { rows, count } = await Post.findAndCountAll({ where, order: newestFirst(), ...window });
      return offsetPage(plain(rows), count);
    }),
    list: procedures.list.query(async ({ input: { search, limit } }) =>
      plain(await Post.findAll({ where: { title: { [Op.iLike]: containing(search) } }, order: newestFirst(), limit })),
    ),
  };
}

export function handWrittenSequelize(url: string): Contender {
  const sequelize = connect(url);
  const { Post } = defineModels(sequelize);

  const posts = t.router({
    ...reads(Post),
    create: procedures.write.mutation(async ({ input }) => (await Post.create(input.data)).toJSON()),
    upsert: procedures.write.mutation(async ({ input }) => {
      const [row] = await Post.upsert(input.data, { conflictFields: ['slug'] });
      return { data: row.toJSON() };
    }),
    update: procedures.update.mutation(async ({ input: { id, data } }) => {
      const row = found(await Post.findByPk(id));
      return (await row.update(data)).toJSON();
    }),
    delete: procedures.delete.mutation(async ({ input }) => {
      const row = found(await Post.findByPk(input.id));
      await row.destroy();
      return row.toJSON();
    }),
  });
  return { router: t.router({ posts }), close: () => sequelize.close() };
}
