import { AsyncLocalStorage } from 'node:async_hooks';
import { col, DataTypes, fn, type Sequelize } from 'sequelize';
import { allProcedures } from '../../src/resource/procedures.js';
import { crudOf, routerOf } from './loose.js';
import { sameOrg } from './options.js';
import { rowsOf } from './sql.js';

/** The ways in which an app can state its tenant condition. */
export const policies = ['the scope option', 'the scope option, with save hooks', 'a beforeFind hook'] as const;

/**
 * Two tenants with a few rows each. Ours is 1 and has the ids below 100; every text of theirs holds "theirs", and every
 * hidden value "classified". Some rows of ours point at rows of theirs, as after a move between tenants.
 */
export async function defineTenants(sequelize: Sequelize, policy: (typeof policies)[number]) {
  const tenant = new AsyncLocalStorage<number>();
  const byHook = policy === 'a beforeFind hook';
  // It replaces `where`, as careless hooks do.
  const beforeFind = (options) => void Object.assign(options, { where: { orgId: tenant.getStore() } });
  const writeHooks = policy === 'the scope option' ? {} : { beforeSave() {}, beforeDestroy() {}, beforeRestore() {} };
  const hooks = byHook ? { beforeFind } : writeHooks;
  const define = (name: string, attributes: any, options = {}): any =>
    sequelize.define(
      name,
      { orgId: { type: DataTypes.INTEGER, allowNull: false }, ...attributes },
      { underscored: true, hooks, ...options },
    );

  const Person = define(
    'Person',
    { name: DataTypes.STRING, token: DataTypes.STRING },
    { defaultScope: { attributes: { exclude: ['token'] } } },
  );
  const Label = define('Label', { name: { type: DataTypes.STRING, unique: true } });
  const Page = define('Page', { words: DataTypes.INTEGER, remark: DataTypes.STRING }, { timestamps: false });
  const Cover = define('Cover', { text: DataTypes.STRING }, { timestamps: false });
  const Doc = define(
    'Doc',
    {
      code: { type: DataTypes.STRING, unique: true },
      title: DataTypes.STRING,
      cost: DataTypes.INTEGER,
      secret: DataTypes.STRING,
      meta: DataTypes.JSONB,
    },
    { paranoid: true },
  );
  const Link = sequelize.define('Link', { note: DataTypes.STRING }, { underscored: true, timestamps: false });
  Doc.belongsTo(Person, { as: 'owner', foreignKey: 'ownerId' });
  Doc.belongsToMany(Label, { as: 'labels', through: Link, foreignKey: 'docId', otherKey: 'labelId' });
  Doc.hasMany(Page, { as: 'pages', foreignKey: 'docId' });
  Doc.hasOne(Cover, { as: 'cover', foreignKey: 'docId' });
  Page.belongsTo(Person, { as: 'editor', foreignKey: 'editorId' });
  await sequelize.sync();

  const scope = byHook ? undefined : async ({ ctx }) => ({ orgId: ctx.orgId });
  const options = {
    procedures: allProcedures,
    scope,
    hidden: ['secret'],
    relations: {
      owner: { fields: ['id', 'name'], scope },
      labels: { fields: ['id', 'name'], scope, idsField: 'labelIds' },
    },
    defaultInclude: { owner: true, labels: true },
    searchable: ['title', 'owner.name', 'labels.name'],
    facets: ['title', 'owner.name', 'labels.name'],
  };
  const callerWith = (extra: object) => {
    const caller = routerOf(Doc, { ...options, ...extra }).createCaller({ orgId: 1 });
    return new Proxy<any>({}, { get: (_, name) => (input: unknown) => tenant.run(1, () => caller[name](input)) });
  };

  // Each model's policy is stated once, in its crud. A person's `orgId` is the client's to send.
  const forAdmins = { read: ({ ctx }) => ctx.isAdmin === true };
  const [write, person] = [['create', 'update', 'delete'], { crud: crudOf(Person, { scope }), write: ['create'] }];
  const pages = crudOf(Page, {
    ...{ scope, assign: sameOrg, fieldAccess: { remark: forAdmins } },
    ...{ relations: { editor: person }, computed: { edited: { exists: 'editor' } } },
  });
  const labels = crudOf(Label, { scope, assignOnCreate: sameOrg });
  const screens = callerWith({
    ...{ hidden: [], fieldAccess: { secret: forAdmins }, assignOnCreate: sameOrg },
    relations: {
      owner: person,
      labels: { crud: labels, write: ['create'], idsField: 'labelIds', throughFields: ['note'] },
      pages: { crud: pages, write },
      cover: { crud: crudOf(Cover, { scope, assign: sameOrg }), write },
    },
    computed: {
      ...{ pageCount: { count: 'pages' }, wordCount: { sum: 'pages.words' }, owned: { exists: 'owner' } },
      ...{ labelCount: { count: 'labels' }, lastLabel: { max: 'labels.name' } },
      ...{ lastRemark: { max: 'pages.remark' }, lowSecret: { sql: fn('lower', col('secret')), type: 'text' } },
    },
    defaultInclude: { owner: true, labels: true, pages: true, cover: true },
    searchable: ['title', 'secret', 'pages.remark'],
    fullText: { fields: ['title', 'secret'], language: 'simple' },
    facets: ['pageCount'],
  });

  // Hundreds of cases call these two, so each is one round trip. TRUNCATE, which makes new files, would be slower.
  async function seed() {
    await sequelize.query(`
      DELETE FROM links; DELETE FROM pages; DELETE FROM covers; DELETE FROM docs; DELETE FROM labels; DELETE FROM people;
      SELECT setval(oid, 1, false) FROM pg_class WHERE relkind = 'S';
      INSERT INTO people (id, org_id, name, token, created_at, updated_at) VALUES
        (DEFAULT, 1, 'ann', 'classified', now(), now()),
        (101, 2, 'theirs', 'classified', now(), now());
      INSERT INTO labels (id, org_id, name, created_at, updated_at) VALUES
        (DEFAULT, 1, 'one', now(), now()),
        (DEFAULT, 1, 'two', now(), now()),
        (101, 2, 'theirs', now(), now()),
        (102, 2, 'theirs too', now(), now());
      INSERT INTO docs (id, org_id, code, title, cost, secret, owner_id, meta, deleted_at, created_at, updated_at) VALUES
        (DEFAULT, 1, 'a', 'ours', 1, 'classified', 1, NULL, NULL, now(), now()),
        (DEFAULT, 1, 'b', 'ours', 2, 'classified', 101, NULL, NULL, now(), now()),
        (DEFAULT, 1, 'c', 'ours', 4, 'classified', NULL, NULL, now(), now(), now()),
        (101, 2, 'x', 'theirs', 100, 'classified', 1, '{"of": "theirs"}', NULL, now(), now()),
        (102, 2, 'y', 'theirs', 200, 'classified', NULL, NULL, now(), now(), now());
      INSERT INTO links (doc_id, label_id, note) VALUES
        (1, 1, NULL), (1, 101, 'theirs'), (101, 1, 'theirs'), (101, 101, 'theirs');
      INSERT INTO pages (org_id, doc_id, words, editor_id) VALUES (1, 1, 1, 101), (1, 2, 2, 1), (1, 101, 4, 1);
      INSERT INTO pages (id, org_id, doc_id, words) VALUES (101, 2, 1, 100), (102, 2, 101, 200);
      UPDATE pages SET remark = 'classified';
      INSERT INTO covers (org_id, doc_id) VALUES (1, 2);
      INSERT INTO covers (id, org_id, doc_id, text) VALUES (101, 2, 1, 'theirs')`);
  }

  /** Everything that belongs to the other tenant or points at it. */
  const theirs = () =>
    rowsOf(
      sequelize,
      `SELECT 'docs' AS source, docs::text FROM docs WHERE org_id <> 1
       UNION ALL SELECT 'docs of their owners', id::text FROM docs WHERE owner_id > 100
       UNION ALL SELECT 'links', links::text FROM links WHERE doc_id > 100 OR label_id > 100
       UNION ALL SELECT 'pages', pages::text FROM pages WHERE org_id <> 1 OR doc_id > 100
       UNION ALL SELECT 'covers', covers::text FROM covers WHERE org_id <> 1
       UNION ALL SELECT 'labels', labels::text FROM labels WHERE org_id <> 1
       UNION ALL SELECT 'people', people::text FROM people WHERE org_id <> 1
       ORDER BY 1, 2`,
    );

  return {
    seed,
    theirs,
    /** A caller whose `orgId` the server assigns, */
    docs: callerWith({ assign: sameOrg }),
    /** and one that lets the client send it, so that only the scope stands in the way. */
    unassigned: callerWith({}),
    /** One with computed fields, relations by crud, nested writes and fields by role. */
    screens,
  };
}
