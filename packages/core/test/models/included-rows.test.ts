import { DataTypes, Model } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf } from '../support/loose.js';
import { modelsOn } from '../support/models.js';

const { sequelize } = await openDatabase();
const define = modelsOn(sequelize);
const { TEXT, VIRTUAL } = DataTypes;

/** What the post's getter and its `toJSON` give. */
let reach: (post: any) => unknown = () => null;
const virtual = (read: (row: any) => unknown) => ({
  type: VIRTUAL,
  get() {
    return read(this);
  },
});
const Team = define('team', { name: TEXT });
const User = define('user', { name: TEXT, email: TEXT, host: virtual((user) => user.email?.split('@')[1]) });
const Tag = define('tag', { name: TEXT });
const Label = define('label', { note: TEXT, weight: TEXT });
const Post = define('post', { title: TEXT, reached: virtual((post) => reach(post)) });
const Page = define('page', { title: TEXT }, { tableName: 'posts' });
Page.prototype.toJSON = function () {
  return { ...Model.prototype.toJSON.call(this), ...(this.user && { reached: reach(this) }) };
};
User.belongsTo(Team);
Post.belongsTo(User);
Post.belongsToMany(Tag, { through: Label });
for (const model of [Team, User, Tag, Post, Label]) await model.sync();
Page.belongsTo(User);
Page.belongsToMany(Tag, { through: Label, foreignKey: 'postId' });
await sequelize.query(`INSERT INTO teams VALUES (1, 'red'); INSERT INTO tags VALUES (1, 'news');
  INSERT INTO users (id, name, email, team_id) VALUES (1, 'Ann', 'ann@example.com', 1);
  INSERT INTO posts (id, title, user_id) VALUES (1, 'One', 1);
  INSERT INTO labels (post_id, tag_id, note, weight) VALUES (1, 1, 'pinned', 'heavy')`);

const relations = {
  user: { fields: ['id', 'name', 'host'], relations: { team: { fields: ['name'] } } },
  tags: { fields: ['name'], throughFields: ['note'] },
};
const include = { user: { include: { team: true } }, tags: true };
const joins = [{ model: User, include: [Team] }, Tag];

const reaches: ((post: any) => unknown)[] = [
  (post) => post.user?.name,
  (post) => post.get('user')?.get('host'),
  (post) => post.get('user', { plain: true })?.name,
  (post) => post.dataValues.user?.dataValues.email,
  (post) => post.getDataValue('user')?.getDataValue('team').name,
  (post) => post.user?.toJSON().team.name,
  (post) => post.tags?.[0].label.weight,
  (post) => post.get('tags')?.[0].get('label').get('note'),
  (post) => post.get('tags', { plain: true })?.[0].label.note,
];

test.each(reaches.map((each) => [String(each), each] as const))(
  '%s gives what it does under Sequelize',
  async (_, each) => {
    reach = each;
    for (const model of [Post, Page]) {
      const { reached } = (await model.findByPk(1, { include: joins })).toJSON();
      expect(reached).toBeTypeOf('string');
      const crud = crudOf(model, { relations });
      const row = await crud.get({ id: 1, include });
      expect(row.reached).toBe(reached);
      expect(await crud.update({ id: 1, data: row })).toMatchObject({ title: 'One' });

      const scoped = crudOf(model.scope({ include: joins }));
      const joined = await scoped.get({ id: 1 });
      expect(joined).toEqual({ id: 1, title: 'One', userId: 1, reached });
      expect(await scoped.update({ id: 1, data: joined })).toEqual(joined);
    }
  },
);

test('an instance that a getter gives is a plain row, with no more than its relation shows', async () => {
  reach = (post) => [post.user, post.tags];
  for (const model of [Post, Page]) {
    expect((await crudOf(model, { relations }).get({ id: 1, include })).reached).toStrictEqual([
      { id: 1, name: 'Ann', host: 'example.com', team: { name: 'red' } },
      [{ name: 'news', label: { note: 'pinned' } }],
    ]);
  }
});
