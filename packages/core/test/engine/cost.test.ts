import { DataTypes, literal } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { defineBlog, postRelations } from '../support/blog.js';
import { openDatabase } from '../support/database.js';
import { crudOf, failure, pluck } from '../support/loose.js';
import { planOf, sentBy } from '../support/sql.js';

// Inputs within the limits that would cost PostgreSQL far more than their size suggests. Time is for the benchmarks,
// so these hold the results, and the shape of the work.

const { sequelize, statements } = await openDatabase({ dialectOptions: { options: '-c jit=on' } });
await sequelize.query(`
  CREATE EXTENSION citext;
  CREATE FUNCTION refuse_jit() RETURNS boolean STABLE LANGUAGE plpgsql AS 'BEGIN
    IF current_setting(''jit'') = ''on'' THEN RAISE ''jit is on''; END IF;
    RETURN TRUE;
  END'`);
const Text: any = sequelize.define(
  'Text',
  { body: DataTypes.TEXT, folded: DataTypes.CITEXT, words: DataTypes.ARRAY(DataTypes.TEXT) },
  { timestamps: false },
);
const { Post, Tag, PostTag, Comment } = await defineBlog(sequelize);
const times = <T>(length: number, item: (index: number) => T) => Array.from({ length }, (_, index) => item(index));
await Tag.bulkCreate(times(3, (index) => ({ name: `tag${index}` })));
await Post.bulkCreate(times(100, (index) => ({ title: `post ${index}` })));
await PostTag.bulkCreate(times(99, (index) => ({ postId: index + 1, tagId: 1 + (index % 3) })));
await Comment.bulkCreate(times(99, (index) => ({ postId: index + 1, votes: index })));
const posts = crudOf(Post, { relations: postRelations, searchable: ['tags.name'] });
/** Fails any statement that PostgreSQL would be free to compile, whether or not this build of it can. */
const withoutJit = { filters: literal('refuse_jit()') };

test('a small filter leaves jit as it is', async () => {
  expect(String((await failure(posts.count({ where: { id: 1 } }, withoutJit))).cause)).toContain('jit is on');
});

test.each<[string, object, number]>([
  ['some', { where: { AND: times(200, (index) => ({ tags: { some: { name: { ne: `x${index}` } } } })) } }, 99],
  ['none', { where: { AND: times(200, (index) => ({ comments: { none: { votes: index } } })) } }, 1],
  ['any', { where: { OR: times(200, (index) => ({ tags: { some: { name: `tag${index + 2}` } } })) } }, 33],
  ['words', { search: { query: times(60, (index) => `w${index}`).join(' '), matchMode: 'words' } }, 0],
])('many conditions on a relation are a few scans, with no compiling: %s', async (_, input, count) => {
  const sent = await sentBy(statements, async () => expect(await posts.count(input)).toBe(count));
  expect(await posts.count(input, withoutJit)).toBe(count);
  const plan = await planOf(sequelize, sent.find((sql) => sql.includes('count(*)'))!);
  expect(plan.filter((node) => node['Relation Name']).length).toBeLessThan(30);
});

const long = `${'ΟΔΟΣ'.repeat(8)}ΟΣ 50%_\\ İ ${'é'.repeat(400)}`;
await Text.bulkCreate([
  { body: long, folded: long, words: ['a', null] },
  { body: `<${long}>`, folded: `${long}>`, words: ['w7'] },
  { body: long.slice(0, -1), folded: 'short', words: [] },
  {},
]);
const texts = crudOf(Text);

test.each<[string, object, number[]]>([
  ['contains', { body: { contains: long } }, [1, 2]],
  ['contains, in any case', { body: { contains: long.replaceAll('é', 'É'), caseInsensitive: true } }, [1, 2]],
  ['startsWith', { body: { startsWith: long } }, [1]],
  ['endsWith', { body: { endsWith: `${long}>` } }, [2]],
  ['a text longer than any', { body: { contains: 'x'.repeat(500_000), caseInsensitive: true } }, []],
  ['its complement', { NOT: { body: { contains: long } } }, [3, 4]],
  ['citext', { folded: long.replaceAll('é', 'É') }, [1]],
  ['citext, compared', { folded: { gt: long, ne: 'SHORT' } }, [2]],
  ['a long list, in any case', { folded: { in: [...times(50, String), 'SHORT'], caseInsensitive: true } }, [3]],
  ['hasSome', { words: { hasSome: times(50, (index) => `w${index}`) } }, [2]],
  ['its complement', { NOT: { words: { hasSome: times(50, (index) => `w${index}`) } } }, [1, 3, 4]],
])('a long operand matches what a short one would: %s', async (_, where, ids) => {
  expect(pluck(await texts.list({ where }))).toEqual(ids);
});

test('a long pattern is tried only on rows that are long enough', async () => {
  const [sql] = await sentBy(statements, () => texts.count({ where: { body: { contains: long } } }));
  expect(sql).toMatch(/CASE WHEN octet_length\(.*\) >= \$\d THEN .* LIKE/);
});

describe('many conditions through several relations', () => {
  Comment.belongsTo(Post, { as: 'post', foreignKey: 'postId' });
  const tags = { fields: ['name'] };
  const deepPosts = crudOf(Post, {
    relations: { comments: { fields: ['votes'], relations: { post: { fields: ['title'], relations: { tags } } } } },
  });
  const onComment = (index: number) => ({
    post: { tags: { [['some', 'none', 'every'][index % 3] as string]: { name: `tag${index % 2}` } } },
  });
  const onPost = (index: number) => ({
    comments: { [index % 5 ? 'some' : 'none']: { votes: { gte: index % 7 }, ...onComment(index) } },
  });
  const idsOf = async (where: object) => pluck(await deepPosts.list({ where }));
  /** Never true, and enough to make all later conditions share their scans. */
  const padding = times(190, (index) => ({ post: { tags: { some: { name: `none${index}` } } } }));

  test.each(times(10, (index) => index))('match what each does alone (%i)', async (index) => {
    const before = padding.slice(0, index % 2 ? 6 : 30).map((some) => ({ comments: { some } }));
    expect(await idsOf({ OR: [...before, onPost(index)] })).toEqual(await idsOf(onPost(index)));
    expect(await idsOf({ comments: { every: { OR: [...padding.slice(0, 20), onComment(index)] } } })).toEqual(
      await idsOf({ comments: { every: onComment(index) } }),
    );
  });

  test.each([
    ['side by side', { OR: padding.map((some) => ({ comments: { some } })) }],
    ['below one relation', { comments: { some: { OR: padding } } }],
  ])('are a few scans: %s', async (_, where) => {
    const sent = await sentBy(statements, () => deepPosts.count({ where }));
    const plan = await planOf(sequelize, sent.find((sql) => sql.includes('count(*)'))!);
    expect(plan.filter((node) => node['Relation Name']).length).toBeLessThan(80);
  });
});
