import { col, DataTypes, fn, type Sequelize } from 'sequelize';
import { allProcedures } from '../../src/resource/procedures.js';
import { modelsOn } from '../support/models.js';
import { sameOrg } from '../support/options.js';

const { BOOLEAN, DATE, DATEONLY, DECIMAL, DOUBLE, INTEGER, JSONB, STRING, TEXT } = DataTypes;

export const call = { ctx: { orgId: 1, userId: 1 } };

/** Four posts of tenant 1 and one of tenant 2. Some comments on tenant 1's posts are tenant 2's, or are deleted. */
export async function defineFeed(sequelize: Sequelize) {
  const define = modelsOn(sequelize);
  const User = define('User', { name: STRING, country: STRING });
  const Post = define('Post', { orgId: INTEGER, title: STRING, body: TEXT, meta: JSONB, at: DATE, day: DATEONLY });
  const Comment = define(
    'Comment',
    { orgId: INTEGER, body: TEXT, approved: BOOLEAN, votes: INTEGER, tip: DECIMAL(20, 2), weight: DOUBLE, at: DATE },
    { timestamps: true, paranoid: true },
  );
  const Like = define('Like', { userId: INTEGER });
  const Tag = define('Tag', { name: STRING });
  Post.belongsTo(User, { as: 'author', foreignKey: 'authorId' });
  Post.hasMany(Comment, { as: 'comments', foreignKey: 'postId' });
  Post.hasMany(Like, { as: 'likes', foreignKey: 'postId' });
  Post.belongsToMany(Tag, { as: 'tags', through: 'PostTags' });
  Comment.belongsTo(User, { as: 'author', foreignKey: 'authorId' });
  await sequelize.sync();

  await User.bulkCreate([
    { name: 'Ada', country: 'UK' },
    { name: 'Bo', country: 'SE' },
  ]);
  await Post.bulkCreate([
    { orgId: 1, authorId: 1, title: 'banana', body: 'Running with cursors', meta: { size: 3 } },
    { orgId: 1, authorId: 2, title: 'Cursor pages', body: 'exact pages', meta: { size: '9' } },
    { orgId: 1, authorId: 1, title: 'Éclair', body: 'a cursor, and offset pages', meta: { size: 7.5 } },
    { orgId: 1, title: 'apple' },
    { orgId: 2, authorId: 2, title: 'theirs', body: 'cursor' },
  ]);
  const at = (day: number) => new Date(Date.UTC(2030, 0, day));
  await Comment.bulkCreate([
    { orgId: 1, postId: 1, authorId: 2, body: 'a', approved: true, votes: 1, tip: '90071992547409.93', at: at(1) },
    { orgId: 1, postId: 1, authorId: 1, body: 'B', approved: true, votes: 4, tip: '0.01', weight: 0.5, at: at(2) },
    { orgId: 1, postId: 1, body: 'c', approved: false, votes: 2, at: at(3) },
    { orgId: 1, postId: 2, body: 'd', approved: true, votes: 9 },
    { orgId: 2, postId: 2, body: 'theirs', approved: true, votes: 100 },
    { orgId: 1, postId: 3, body: 'deleted', approved: true, votes: 50, deletedAt: at(4) },
  ]);
  await Like.bulkCreate([
    { postId: 1, userId: 1 },
    { postId: 2, userId: 2 },
  ]);
  await (await Post.findByPk(1)).setTags(await Tag.bulkCreate([{ name: 'x' }, { name: 'y' }]));

  const options = {
    procedures: allProcedures.filter((name) => !/restore|Related/.test(name)),
    scope: sameOrg,
    assign: sameOrg,
    relations: {
      author: { fields: ['id', 'name', 'country'] },
      comments: { fields: ['id', 'body', 'votes'], scope: sameOrg, relations: { author: { fields: ['name'] } } },
      likes: { fields: [] },
      tags: { fields: ['id', 'name'] },
    },
    computed: {
      commentCount: { count: 'comments', where: { approved: true } },
      tagCount: { count: 'tags' },
      votes: { sum: 'comments.votes' },
      meanVotes: { avg: 'comments.votes' },
      tips: { sum: 'comments.tip' },
      lastComment: { max: 'comments.at' },
      liked: { exists: 'likes', where: ({ ctx }) => ({ userId: ctx.userId }) },
      size: { path: 'meta.size', type: 'number' },
      initial: { sql: fn('left', col('title'), 1), type: 'text' },
    },
    fullText: { fields: ['title', 'body'], language: 'english' },
    facets: ['commentCount', 'liked'],
  };
  return { User, Post, Comment, Like, Tag, options };
}
