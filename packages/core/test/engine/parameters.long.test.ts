import { DataTypes, Op, type Options, Sequelize } from 'sequelize';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, walk } from '../support/loose.js';
import { recordStatements } from './support/wire.js';

// Every value that a client sends or a scope gives is marked here, so that it can be found in a statement's text.

const marked = /needle|6e6565646c65|76543\d\d|2031-0/i;
const [ORG, DOC, OWNER, LABEL, NUMBER] = [7654300, 7654310, 7654320, 7654330, 7654340];
const at = new Date('2031-07-07T07:07:07Z');

const { sequelize: direct, url } = await openDatabase();
const wire = await recordStatements(url);

function defineDocs(sequelize: Sequelize, hooks = {}) {
  const define = (name: string, attributes: any, options = {}): any =>
    sequelize.define(name, { orgId: DataTypes.INTEGER, ...attributes }, { underscored: true, hooks, ...options });
  const Owner = define('Owner', { name: DataTypes.STRING }, { timestamps: false });
  const Label = define('Label', { name: DataTypes.STRING }, { timestamps: false });
  const Doc = define(
    'Doc',
    {
      code: { type: DataTypes.STRING, unique: true },
      title: DataTypes.TEXT,
      size: DataTypes.INTEGER,
      price: DataTypes.DECIMAL,
      at: DataTypes.DATE,
      words: DataTypes.ARRAY(DataTypes.TEXT),
      meta: DataTypes.JSONB,
      bytes: DataTypes.BLOB,
      span: DataTypes.RANGE(DataTypes.INTEGER),
    },
    { paranoid: true, version: true },
  );
  const Link = sequelize.define('Link', {}, { underscored: true, timestamps: false, hooks });
  Doc.belongsTo(Owner, { as: 'owner', foreignKey: 'ownerId' });
  Doc.belongsToMany(Label, { as: 'labels', through: Link, foreignKey: 'docId', otherKey: 'labelId' });
  return Doc;
}
defineDocs(direct);
await direct.sync();

beforeEach(async () => {
  await direct.query(`
    DELETE FROM links; DELETE FROM docs; DELETE FROM owners; DELETE FROM labels;
    INSERT INTO owners VALUES (${OWNER}, ${ORG}, 'needle owner');
    INSERT INTO labels SELECT ${LABEL} + n, ${ORG}, 'needle label ' || n FROM generate_series(0, 2) n;
    INSERT INTO docs (id, org_id, code, title, size, price, at, words, meta, bytes, span, owner_id, version, created_at, updated_at)
      SELECT ${DOC} + n, ${ORG}, 'needle ' || n, 'needle title', ${NUMBER} + n, ${NUMBER}.5, '${at.toISOString()}', '{needle}',
        '{"needle": "needle"}', 'needle', '[${NUMBER},${NUMBER + 1})', ${OWNER}, ${NUMBER}, now(), now()
      FROM generate_series(0, 2) n;
    INSERT INTO links (doc_id, label_id) VALUES (${DOC}, ${LABEL})`);
});

const dataFor = (code: string) => ({
  code,
  title: "needle's $1 \\ :name ?",
  size: NUMBER + 5,
  price: `${NUMBER}.25`,
  at: new Date('2031-08-08T08:08:08Z'),
  words: ['needle', 'a "needle", too'],
  meta: { needle: ['needle'] },
  bytes: new TextEncoder().encode('needles'),
  span: [
    { value: NUMBER, inclusive: true },
    { value: NUMBER + 9, inclusive: false },
  ],
  ownerId: OWNER,
});

const filters = [
  { title: 'needle title' },
  { title: { in: ['needle title', 'NEEDLE'], notIn: ['needles'], caseInsensitive: true } },
  { title: { contains: 'needle', startsWith: 'needle', endsWith: 'needle title' } },
  { size: { gte: NUMBER, lt: NUMBER + 9, ne: NUMBER + 8 }, id: { in: [DOC, DOC + 1, DOC + 2] } },
  { price: `${NUMBER}.5`, at: { lte: at } },
  { words: { has: 'needle', hasSome: ['needle'], hasEvery: ['needle'], eq: ['needle'] } },
  { meta: { hasKey: 'needle', contains: { needle: 'needle' }, eq: { needle: 'needle' } } },
  { bytes: { eq: new TextEncoder().encode('needle') }, span: { eq: [NUMBER, NUMBER + 1] } },
  { OR: [{ code: 'needle' }, { NOT: { code: 'needle' } }] },
  { owner: { name: 'needle owner' }, labels: { every: { id: LABEL } } },
];

const cases: Record<string, (docs: any) => Promise<unknown>> = {
  async filters(docs) {
    for (const where of filters) expect(await docs.list({ where })).toHaveLength(3);
  },
  async 'single reads'(docs) {
    expect(await docs.get({ id: DOC, include: { owner: true, labels: true } })).toMatchObject({
      owner: { id: OWNER },
      labels: [{ id: LABEL }],
    });
    const where = { code: 'needle 1' };
    expect(pluck([await docs.get({ where }), await docs.first({ where })])).toEqual([DOC + 1, DOC + 1]);
    expect([await docs.count({ where }), await docs.exists({ where })]).toEqual([1, true]);
    expect(await docs.aggregate({ where, sum: ['size'] })).toMatchObject([{ count: 1 }]);
  },
  async searches(docs) {
    for (const matchMode of ['any', 'all', 'words']) {
      expect(await docs.count({ search: { query: 'needle', matchMode } })).toBe(3);
    }
  },
  async 'pages and cursors'(docs) {
    const page = await docs.offsetPaginate({ where: { title: 'needle title' }, search: 'needle', facets: true });
    expect(page.pagination.totalCount).toBe(3);
    expect(await docs.list({ offset: NUMBER, limit: 1 })).toEqual([]);
    for (const field of ['code', 'size', 'at', 'owner.name']) {
      const input = { orderBy: [{ field }], itemsPerPage: 1 };
      expect(await walk(docs.cursorPaginate, input)).toHaveLength(3);
      expect(await walk(docs.cursorPaginate, input, 'backward')).toHaveLength(3);
    }
  },
  async creates(docs) {
    const data = ['needle a', 'needle b', 'needle c'].map(dataFor);
    expect(await docs.create({ data: data[0] })).toMatchObject(data[0]!);
    expect(await docs.createMany({ data: data.slice(1) })).toMatchObject(data.slice(1));
  },
  async updates(docs) {
    const data = dataFor('needle a');
    expect(await docs.update({ id: DOC, version: NUMBER, data })).toMatchObject(data);
    const rows = [1, 2].map((n) => ({ id: DOC + n, version: NUMBER, data: dataFor(`needle row ${n}`) }));
    expect(await docs.updateMany({ rows })).toEqual({ count: 2 });
    expect(await docs.updateMany({ where: { size: data.size }, data: { title: 'needle' } })).toEqual({ count: 3 });
  },
  async upserts(docs) {
    expect(await docs.upsert({ data: dataFor('needle 0') })).toMatchObject({ created: false });
    expect(await docs.upsert({ data: dataFor('needle a') })).toMatchObject({ created: true });
    expect(await docs.upsert({ data: { id: DOC, title: 'needle' } })).toMatchObject({ created: false });
    const results = await docs.upsertMany({ data: ['needle 1', 'needle b'].map(dataFor) });
    expect(pluck(results, 'created')).toEqual([false, true]);
  },
  async deletes(docs) {
    expect(await docs.delete({ id: DOC, version: NUMBER })).toMatchObject({ id: DOC });
    expect(await docs.restore({ id: DOC })).toMatchObject({ deletedAt: null });
    expect(await docs.deleteMany({ where: { title: 'needle title' } })).toEqual({ count: 3 });
  },
  async links(docs) {
    const link = { id: DOC, relation: 'labels' };
    expect(await docs.addRelated({ ...link, ids: [LABEL + 1] })).toEqual({ added: 1, removed: 0 });
    expect(await docs.removeRelated({ ...link, ids: [LABEL] })).toEqual({ added: 0, removed: 1 });
    expect(await docs.setRelated({ ...link, ids: [LABEL + 2] })).toEqual({ added: 1, removed: 1 });
    const write = { data: { labelIds: [LABEL] }, include: { labels: true } };
    expect(pluck((await docs.update({ id: DOC, ...write })).labels)).toEqual([LABEL]);
    expect(pluck((await docs.create(write)).labels)).toEqual([LABEL]);
  },
  async 'refused writes'(docs) {
    const codes = [
      await refusal(docs.createMany({ data: [{ code: 'needle a' }, { code: 'needle 0' }] })),
      await refusal(docs.update({ id: DOC, data: { ownerId: OWNER + 1 } })),
      await refusal(docs.update({ id: DOC, data: { labelIds: [LABEL + 9] } })),
      await refusal(docs.update({ id: DOC, version: NUMBER - 1, data: { title: 'needle' } })),
      await refusal(docs.delete({ id: DOC + 9 })),
    ].map(([code]) => code);
    expect(codes).toEqual(['UNIQUE_VIOLATION', 'NOT_FOUND', 'NOT_FOUND', 'STALE_VERSION', 'NOT_FOUND']);
  },
};

const inMarkedOrg = () => ({ orgId: ORG });

/** The statements with a marked value in them, out of all that `work` sends or logs. */
async function leaksOf(work: (docs: any) => Promise<unknown>, { options = {}, hooks = {}, scope = inMarkedOrg }: any) {
  const logged: string[] = [];
  const logging = (line: string) => logged.push(line.replace(/^.*?\): /, ''));
  const sequelize = new Sequelize(wire.url, { logging, ...options });
  onTestFinished(() => sequelize.close());
  const crud = crudOf(defineDocs(sequelize, hooks), {
    scope,
    assign: inMarkedOrg,
    relations: {
      owner: { fields: ['id', 'name'], scope: inMarkedOrg },
      labels: { fields: ['id', 'name'], scope: inMarkedOrg, idsField: 'labelIds' },
    },
    searchable: ['title', 'owner.name'],
    facets: ['title', 'labels.name'],
  });
  wire.texts.length = 0;
  await work(new Proxy({}, { get: (_, name) => (input: unknown) => crud[name](input, { ctx: {} }) }));
  for (const texts of [wire.texts, logged]) expect(texts.join()).toContain('"docs"');
  return [...new Set([...wire.texts, ...logged])].filter((text) => marked.test(text));
}

const hooks = { beforeSave() {}, beforeDestroy() {}, beforeRestore() {}, afterFind() {} };
const prepending: Options = { searchPath: 'public', dialectOptions: { prependSearchPath: true } } as Options;

describe.each([
  ['a plain model', {}],
  ['a model with hooks', { hooks }],
  ['prependSearchPath', { options: prepending }],
  ['prependSearchPath and hooks', { options: prepending, hooks }],
])('with %s, no value is in the text of', (_, setup) => {
  test.each(Object.entries(cases))('%s', async (_, work) => {
    expect(await leaksOf(work, setup)).toEqual([]);
  });
});

const readAndWrite = async (docs: any) => {
  expect(await docs.count({})).toBe(3);
  expect(await docs.update({ id: DOC, data: { price: '1' } })).toMatchObject({ price: '1' });
};

test.each<[string, unknown]>([
  ['text', { title: 'needle title' }],
  ['a list', { orgId: [ORG, ORG + 1] }],
  ['a date', { at }],
  ['operators', { size: { [Op.gte]: NUMBER, [Op.notIn]: [NUMBER + 9] }, code: { [Op.ne]: 'needle' } }],
  ['alternatives', { [Op.or]: [{ orgId: ORG }, { title: 'needle' }] }],
])("a scope's values are not in the text: %s", async (_, where) => {
  expect(await leaksOf(readAndWrite, { scope: () => where })).toEqual([]);
});

test("a find hook's values are not in the text", async () => {
  const beforeFind = (options) => void Object.assign(options, { where: inMarkedOrg() });
  expect(await leaksOf(readAndWrite, { hooks: { beforeFind }, scope: () => ({}) })).toEqual([]);
});

test('the record holds the text of statements, and not their parameters', async () => {
  const sequelize = new Sequelize(wire.url, { logging: false });
  onTestFinished(() => sequelize.close());
  await sequelize.authenticate();
  wire.texts.length = 0;
  await sequelize.query("SELECT 'needle'");
  await sequelize.query('SELECT $1::text', { bind: ['needle'] });
  expect(wire.texts).toEqual(["SELECT 'needle'", 'SELECT $1::text']);
});
