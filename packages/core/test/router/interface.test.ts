import { readFile } from 'node:fs/promises';
import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { LockMode } from '../../src/db/index.js';
import { trpcCodes } from '../../src/errors/codes.js';
import { defaultProcedures, readProcedures } from '../../src/index.js';
import { defaultLimits } from '../../src/resource/limits.js';
import { resourceOptionNames } from '../../src/resource/options.js';
import { allProcedures } from '../../src/resource/procedures.js';
import { inputKeys } from '../../src/schema/inputs.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, routerOf } from '../support/loose.js';

// What users' programs and stored cursors rely on. A line may be added to the snapshot; none may change or go.

const { sequelize } = await openDatabase();
const Tag = sequelize.define('Tag', { name: DataTypes.STRING }, { timestamps: false });
const Post: any = sequelize.define('Post', { score: DataTypes.INTEGER }, { paranoid: true, version: true });
Post.belongsTo(Tag, { as: 'topic', foreignKey: 'topicId' });
Post.belongsToMany(Tag, { as: 'tags', through: 'PostTags' });
await sequelize.sync();
const Article = sequelize.define('Article', { score: DataTypes.INTEGER }, { tableName: 'Posts' });
Article.belongsTo(Tag, { as: 'topic', foreignKey: 'topicId' });
await sequelize.query(`
  INSERT INTO "Tags" (name) VALUES ('b'), ('a');
  INSERT INTO "Posts" (score, "topicId", "createdAt", "updatedAt")
  SELECT CASE WHEN n > 3 THEN n % 2 END, 1 + n % 2, timestamptz '2024-01-01Z' - n * interval '1 microsecond', now()
  FROM generate_series(1, 6) n`);
const options = {
  relations: { topic: { fields: ['name'] }, tags: { fields: ['id'], idsField: 'tagIds' } },
  facets: ['score'],
};

/** The names, of values and of types, that a module exports. */
async function exportsOf(url: URL): Promise<string[]> {
  const source = await readFile(new URL(url.href.replace(/\.js$/, '.ts')), 'utf8');
  const listed = [...source.matchAll(/^export (?:type )?\{(.*?)\}/gms)].flatMap(
    ([, list]) => list!.match(/\w+(?=\s*(,|$))/g) ?? [],
  );
  const starred = [...source.matchAll(/^export (?:type )?\* from '(.*)'/gm)].map(([, path]) =>
    exportsOf(new URL(path!, url)),
  );
  return [...listed, ...(await Promise.all(starred)).flat()].sort();
}

/** A value's keys and kinds, without its data. */
function shapeOf(value: any): string {
  if (Array.isArray(value)) return `${shapeOf(value[0])}[]`;
  if (value === null || typeof value !== 'object') return value === null ? 'null' : typeof value;
  if ('createdAt' in value) return 'Row';
  return `{ ${Object.entries(value)
    .map(([key, item]) => `${key}: ${shapeOf(item)}`)
    .join(', ')} }`;
}

const cursors: [kind: string, orderBy: object[], formats: string[], ids: number[]][] = [
  ['forward', [], ['AU-rcUcAWyIyIl0', 'AsRfSXcAvm1bIjIiXQ'], [3, 4]],
  ['backward', [], ['AYG4tGcBWyI1Il0', 'Ag26X2wBvm1bIjUiXQ'], [3, 4]],
  ['backward from an empty page', [], ['Ack_A-kDWyIyIl0', 'AkrQTpQDvm1bIjIiXQ'], [1, 2]],
  ['forward from an empty page', [], ['AQcsxskCWyI1Il0', 'AoM1WI8Cvm1bIjUiXQ'], [5, 6]],
  [
    'microseconds',
    [{ field: 'createdAt' }],
    [
      'AQ51dWUAWyIyMDIzLTEyLTMxIDIzOjU5OjU5Ljk5OTk5NSswMCIsIjUiXQ',
      'AnoeNBoAvm1bIjIwMjMtMTItMzEgMjM6NTk6NTkuOTk5OTk1KzAwIiwiNSJd',
    ],
    [4, 3],
  ],
  [
    'NULL and mixed directions',
    [{ field: 'score', direction: 'desc' }, { field: 'id' }],
    ['AQEHO88AW251bGwsIjIiXQ', 'AvxWzf8Avm1bbnVsbCwiMiJd'],
    [3, 5],
  ],
  [
    'a relation',
    [{ field: 'topic.name', nulls: 'first' }],
    ['ASX3xMMAWyJhIiwiMyJd', 'AtxBjNoAvm1bImEiLCIzIl0'],
    [5, 2],
  ],
];

describe.each([1, 2])('a stored cursor of format %i', (format) => {
  test.each(cursors)('still opens: %s', async (_, orderBy, formats, ids) => {
    const page = await crudOf(Post, options).cursorPaginate({ orderBy, cursor: formats[format - 1], itemsPerPage: 2 });
    expect(pluck(page.data)).toEqual(ids);
  });

  test('is refused by another model', async () => {
    const cursor = cursors[0]![2][format - 1];
    expect(await refusal(crudOf(Tag).cursorPaginate({ cursor }))).toEqual(['INVALID_CURSOR', 'cursor']);
  });
});

// Each sample of format 2 has a hash of the name "Post" in its bytes 6 and 7.
test.each(cursors)('a stored cursor opens whatever name it has a hash of: %s', async (_, orderBy, formats, ids) => {
  expect(Buffer.from(formats[1]!, 'base64url').readUInt16BE(6)).not.toBe(0);
  const articles = crudOf(Article, { relations: { topic: options.relations.topic } });
  expect(pluck((await articles.cursorPaginate({ orderBy, cursor: formats[1], itemsPerPage: 2 })).data)).toEqual(ids);
});

test('a new cursor is of format 2, with 0 for the hash', async () => {
  const { pagination } = await crudOf(Post, options).cursorPaginate({ itemsPerPage: 2 });
  expect(pagination.nextCursor).toBe('AgB_YQ4AAABbIjIiXQ');
});

test('the public interface is as recorded', async () => {
  const lines: string[] = [];
  for (const entry of ['', '/db', '/client', '/testing']) {
    for (const name of await exportsOf(new URL(`../../src${entry}/index.js`, import.meta.url)))
      lines.push(`trpc-sequelize${entry} exports ${name}`);
  }
  lines.push(...resourceOptionNames.map((name) => `option ${name}`));
  for (const [kind, table] of Object.entries({ error: trpcCodes, limit: defaultLimits, LockMode })) {
    lines.push(...Object.entries(table).map(([name, value]) => `${kind} ${name} = ${value}`));
  }
  lines.push(`readProcedures = ${readProcedures}`, `defaultProcedures = ${defaultProcedures}`);

  const router = routerOf(Post, { ...options, procedures: allProcedures });
  const caller = router.createCaller({});
  const [id, data, link] = [1, {}, { id: 1, relation: 'tags', ids: [1] }];
  const page = { facets: true, itemsPerPage: 1 };
  const inputs: Record<string, object[]> = {
    get: [{ id }],
    paginate: [page, { ...page, paginationType: 'cursor' }],
    create: [{ data }],
    update: [{ id, data }],
    upsert: [{ data: { id } }],
    delete: [{ id: 2 }],
    createMany: [{ data: [data] }],
    upsertMany: [{ data: [{ id }] }],
    updateMany: [{ where: { id }, data }, { rows: [] }],
    deleteMany: [{ where: { id: 3 } }],
    restore: [{ id: 2 }],
    addRelated: [link],
    removeRelated: [link],
    setRelated: [link],
    aggregate: [{ sum: ['score'] }],
    watch: [{ id }],
  };
  for (const name of allProcedures) {
    lines.push(`${name} is a ${router._def.procedures[name]._def.type}`);
    const accepted = new Set<string>();
    for (const input of inputs[name] ?? [{}]) {
      const result = await caller[name](input);
      lines.push(`${name} returns ${shapeOf(name === 'watch' ? (await result.next()).value : result)}`);
      for (const key of Object.keys(inputKeys)) {
        // No key takes a symbol, so this only asks whether the key is known.
        const { fields } = await caller[name]({ ...input, [key]: Symbol() }).catch((error) => error);
        if (!fields.some(({ path, message }) => path === key && message.startsWith('Unknown key'))) accepted.add(key);
      }
    }
    lines.push(...[...accepted].map((key) => `${name} takes ${key}`));
  }
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('interface.snapshot.txt');
});
