import { DataTypes, Model } from 'sequelize';
import { Model as Decorated } from 'sequelize-typescript';
import { describe, expect, test } from 'vitest';
import { m2mAdd } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck, refusal } from '../support/loose.js';

const { sequelize, connect } = await openDatabase();
await sequelize.query(`
  CREATE TABLE blog_posts (id serial PRIMARY KEY, title text, "writerId" int);
  INSERT INTO blog_posts (title, "writerId") VALUES ('a', 1), ('b', 2), ('c', 1);
  CREATE TABLE writers AS TABLE blog_posts;
  CREATE TABLE likes ("postId" int, "writerId" int, PRIMARY KEY ("postId", "writerId"));
  CREATE SCHEMA acme; CREATE TABLE acme.blog_posts AS TABLE blog_posts`);

/** A model from a class's source, as one build of an app has it. */
function built(source: string, options = {}, base: unknown = Model): any {
  const model = new Function('M', `return ${source}`)(base);
  const title = { type: DataTypes.TEXT, allowNull: false };
  const all = { sequelize: connect(), tableName: 'blog_posts', timestamps: false, ...options };
  return (model.initialize ?? model.init).call(model, { title }, all);
}
const minified = (name: string, options = {}, base?: unknown) => built(`class ${name} extends M{}`, options, base);
const written = (name: string, options = {}) => built(`class ${name} extends M {}`, options);

describe('a message', () => {
  test.each([
    ['a minified name', () => minified('h'), 'BlogPost'],
    ['one of two letters', () => minified('Qe'), 'BlogPost'],
    ['one of three', () => minified('Tke'), 'BlogPost'],
    ['one under a scope', () => minified('h').unscoped(), 'BlogPost'],
    ['one in sequelize-typescript', () => minified('h', {}, Decorated), 'BlogPost'],
    ['a modelName in minified code', () => minified('h', { modelName: 'Article' }), 'Article'],
    ['a short modelName there', () => minified('h', { modelName: 'Doc' }), 'Doc'],
    ['a short name that the build keeps', () => built('class h extends M{static{(()=>{})(this,"h")}}'), 'h'],
    ['a short name as written', () => written('PO'), 'PO'],
    ['a short name from define', () => connect().define('T', {}, { tableName: 'writers', timestamps: false }), 'T'],
  ])('names the model, given %s', async (_, model, name) => {
    expect((await failure(crudOf(model()).get({ id: 9 }))).message).toBe(`${name} not found`);
  });

  test("of Sequelize's own has no minified name", async () => {
    const hooks = { beforeValidate: (post) => post.set('title', null) };
    const { fields } = await failure(crudOf(minified('h', { hooks })).create({ data: { title: 'd' } }));
    expect(fields).toEqual([{ path: 'data.title', message: 'Required' }]);
  });
});

test('models with one minified name can be related', async () => {
  const Post = minified('h');
  const Writer = minified('h', { tableName: 'writers', sequelize: Post.sequelize });
  const through = Post.sequelize.define('like', {}, { timestamps: false });
  Post.belongsTo(Writer, { as: 'writer', foreignKey: 'writerId' });
  Post.belongsToMany(Writer, { as: 'fans', through, foreignKey: 'postId', otherKey: 'writerId' });
  await m2mAdd(await Post.findByPk(3), 'fans', await Writer.findByPk(2));
  const posts = crudOf(Post, { relations: { writer: { fields: ['title'] }, fans: { fields: ['id'] } } });
  const where = { writer: { title: 'a' }, fans: { some: { id: 2 } } };
  expect(await posts.list({ where, include: { writer: true } })).toMatchObject([{ id: 3, writer: { title: 'a' } }]);
});

describe('a cursor', () => {
  async function pass(from: unknown, to: unknown) {
    const { pagination } = await crudOf(from).cursorPaginate({ itemsPerPage: 1 });
    return crudOf(to).cursorPaginate({ cursor: pagination.nextCursor });
  }

  test.each([
    ['a build that renames the class', () => [minified('h'), minified('Tae')]],
    ['a first minified build', () => [written('Post'), minified('h')]],
    ['a change to another model of the table', () => [written('Post'), written('Draft')]],
    ['the same, with short names', () => [written('A'), written('B')]],
    ['a modelName', () => [minified('h'), minified('g', { modelName: 'Post' })]],
    ["another tenant's schema()", () => [written('Post'), written('Post').schema('acme')]],
    [
      "another tenant's connection",
      () => [written('Post'), written('Post', { sequelize: connect({ schema: 'acme' }) })],
    ],
  ])('opens after %s', async (_, models) => {
    const [from, to] = models();
    expect(pluck((await pass(from, to)).data)).toEqual([2, 3]);
  });

  test.each([
    ['of another table, with the same minified name', () => [minified('h'), minified('h', { tableName: 'writers' })]],
    ['of another schema', () => [minified('h'), minified('g', { schema: 'acme' })]],
  ])('is refused by a model %s', async (_, models) => {
    const [from, to] = models();
    expect(await refusal(pass(from, to))).toEqual(['INVALID_CURSOR', 'cursor']);
  });
});
