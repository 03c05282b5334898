import { beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { allProcedures } from '../../src/resource/procedures.js';
import { openDatabase } from '../support/database.js';
import { failure, pluck } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';
import { rowsOf, untilBlocked } from '../support/sql.js';
import { defineTenants, policies } from '../support/tenants.js';
import { screenCases } from './tenant-screens.js';

/** An input, and either the error code that it gives or what its result must match. */
type Case = [input: object, outcome: unknown, caller?: 'unassigned' | 'screens'];

const rows = (...ids: number[]) => ids.map((id) => ({ id }));
const anything = { OR: [{ orgId: 2 }, { orgId: { ne: 2 } }] };
const throughRelations = { OR: [{ owner: { name: 'theirs' } }, { labels: { some: { name: 'theirs' } } }] };
const facets = {
  title: [{ value: 'ours', count: 2 }],
  'owner.name': [{ value: 'ann', count: 1 }],
  'labels.name': [{ value: 'one', count: 1 }],
};
const byOwner = [{ field: 'owner.name', direction: 'desc', nulls: 'last' }];

const pages = (extra: object): Case[] => [
  [
    { ...extra, where: anything, facets: true },
    { data: rows(1, 2), filterAttributes: facets },
  ],
  [
    { ...extra, where: { title: 'theirs' }, facets: ['title'] },
    { data: [], filterAttributes: { title: facets.title } },
  ],
  [{ ...extra, search: 'theirs' }, { data: [] }],
  [{ ...extra, orderBy: byOwner, itemsPerPage: 1 }, { data: rows(1) }],
];
const links = (outcome: object): Case[] => [
  [{ id: 1, relation: 'labels', ids: [2] }, outcome],
  [{ id: 101, relation: 'labels', ids: [1] }, 'NOT_FOUND'],
  [{ id: 1, relation: 'labels', ids: [101] }, 'NOT_FOUND'],
  [{ id: 1, relation: 'labels', ids: [102] }, 'NOT_FOUND'],
];
/** What any write of one new row must refuse. */
const badRows = (wrap: (data: object) => object): Case[] => [
  [wrap({ code: 'n', orgId: 2 }), 'VALIDATION'],
  [wrap({ code: 'n', secret: 's' }), 'VALIDATION'],
  [wrap({ code: 'n', orgId: 2 }), 'OUT_OF_SCOPE', 'unassigned'],
  [wrap({ code: 'n', ownerId: 101 }), 'NOT_FOUND'],
  [wrap({ code: 'n', labelIds: [102] }), 'NOT_FOUND'],
  [wrap({ code: 'x' }), 'UNIQUE_VIOLATION'],
];
const conflicts = (wrap: (data: object) => object): Case[] => [
  ...badRows(wrap),
  [wrap({ code: 'y', title: 'taken' }), 'UNIQUE_VIOLATION'],
  [{ ...wrap({ code: 'x' }), updateFields: [] }, 'UNIQUE_VIOLATION'],
  [wrap({ id: 101, title: 'taken' }), 'NOT_FOUND'],
  [wrap({ code: 'x', orgId: 1 }), 'UNIQUE_VIOLATION', 'unassigned'],
  [wrap({ code: 'a', orgId: 2 }), 'OUT_OF_SCOPE', 'unassigned'],
];

const cases: Record<string, Case[]> = {
  get: [
    [{ id: 1 }, { id: 1, owner: { name: 'ann' }, labels: rows(1) }],
    [{ id: 2 }, { owner: null }],
    [{ id: 101 }, 'NOT_FOUND'],
    [{ where: { code: 'x' } }, 'NOT_FOUND'],
    [{ id: 102, deleted: 'only' }, 'NOT_FOUND'],
  ],
  first: [
    [{ orderBy: [{ field: 'cost', direction: 'desc' }] }, { id: 2 }],
    [{ where: { orgId: 2 } }, null],
  ],
  list: [
    [{ where: anything, deleted: 'include' }, rows(1, 2, 3)],
    [{ where: throughRelations }, []],
    [{ where: { owner: null, labels: { none: {} } } }, rows(2)],
    [{ where: { labels: { every: { name: 'one' } } } }, rows(1, 2)],
  ],
  count: [
    [{ where: anything }, 2],
    [{ search: 'theirs' }, 0],
    [{ deleted: 'only' }, 1],
  ],
  exists: [
    [{ where: { code: 'a' } }, true],
    [{ where: { code: 'x' } }, false],
    [{ where: throughRelations }, false],
  ],
  paginate: [...pages({}), ...pages({ paginationType: 'cursor' })],
  offsetPaginate: [...pages({}), [{ itemsPerPage: 1 }, { pagination: { totalCount: 2, totalPages: 2 } }]],
  cursorPaginate: [...pages({}), [{ direction: 'backward', itemsPerPage: 1 }, { data: rows(2) }]],
  describe: [[{}, { key: ['id'] }]],
  aggregate: [
    [{ groupBy: ['orgId'], sum: ['cost'], max: ['title'] }, [{ count: 2, sum: { cost: 3 } }]],
    [{ max: ['secret'] }, 'VALIDATION'],
  ],
  watch: [
    [{ id: 1 }, { id: 1, labels: rows(1) }],
    [{ id: 101 }, 'NOT_FOUND'],
    [{ id: 1, fields: ['secret'] }, 'VALIDATION'],
  ],
  create: [
    [{ data: { code: 'n', ownerId: 1, labelIds: [2] } }, { orgId: 1, labels: rows(2) }],
    ...badRows((data) => ({ data })),
  ],
  createMany: [
    [{ data: [{}, {}] }, [{ orgId: 1 }, { orgId: 1 }]],
    ...badRows((data) => ({ data: [{ ...data, code: 'm' }, data] })),
  ],
  update: [
    [{ id: 1, data: { labelIds: [] } }, { labels: [] }],
    [
      { id: 2, data: { title: 'kept', ownerId: 101 } },
      { title: 'kept', owner: null },
    ],
    [{ id: 101, data: { title: 'taken' } }, 'NOT_FOUND'],
    [{ id: 101, data: { orgId: 1 } }, 'NOT_FOUND', 'unassigned'],
    ...badRows((data) => ({ id: 1, data })),
  ],
  updateMany: [
    [{ where: { cost: { gt: 0 } }, data: { title: 'changed' } }, { count: 2 }],
    [{ where: throughRelations, data: { title: 'changed' } }, { count: 0 }],
    [{ rows: [1, 101].map((id) => ({ id, data: { title: 'taken' } })) }, 'NOT_FOUND'],
    ...badRows((data) => ({ where: { id: 1 }, data })),
    ...badRows((data) => ({ rows: [{ id: 1, data }] })),
  ],
  upsert: [[{ data: { code: 'c' } }, { created: false, data: { id: 3 } }], ...conflicts((data) => ({ data }))],
  upsertMany: [
    [{ data: [{ code: 'a' }, { code: 'n' }] }, [{ created: false }, { created: true, data: { orgId: 1 } }]],
    ...conflicts((data) => ({ data: [{ ...data, id: undefined, code: 'm' }, data] })),
  ],
  delete: [
    [{ id: 1 }, { id: 1, labels: rows(1) }],
    [{ id: 101 }, 'NOT_FOUND'],
  ],
  deleteMany: [
    [{ where: { cost: { gt: 0 } } }, { count: 2 }],
    [{ where: { code: 'x' } }, { count: 0 }],
  ],
  restore: [
    [{ id: 3 }, { id: 3, deletedAt: null }],
    [{ id: 102 }, 'NOT_FOUND'],
    [{ id: 101 }, 'NOT_FOUND'],
  ],
  addRelated: links({ added: 1, removed: 0 }),
  removeRelated: links({ added: 0, removed: 0 }),
  setRelated: links({ added: 1, removed: 1 }),
};

test('every procedure has its cases', () => {
  expect(Object.keys(cases).sort()).toEqual([...allProcedures].sort());
});

const setups = await Promise.all(
  policies.map(async (policy) => {
    const { sequelize } = await openDatabase();
    return { policy, sequelize, ...(await defineTenants(sequelize, policy)) };
  }),
);

type Setup = (typeof setups)[number];

async function check({ seed, theirs, ...callers }: Setup, name: string, item: Case) {
  // Seeding takes longer than a case, and only a write that succeeds calls for it.
  if (typeof item[1] !== 'string' && /create|update|upsert|delete|restore|Related/.test(name)) onTestFinished(seed);

  async function call(name: string, [input, , caller]: Case) {
    const result = await callers[caller ?? 'docs'][name](input);
    if (name !== 'watch') return result;
    for await (const row of result) return row;
  }

  const [, outcome] = item;
  const before = await theirs();
  let seen: unknown;
  if (typeof outcome === 'string') {
    const { errorCode, message, fields } = await failure(call(name, item));
    expect(errorCode).toBe(outcome);
    seen = { message, fields };
  } else {
    const result = await call(name, item);
    expect({ result }).toMatchObject({ result: outcome });
    const cursor = result?.pagination?.nextCursor;
    seen = [result, cursor && Buffer.from(cursor, 'base64url').toString()];
  }
  expect(JSON.stringify(seen)).not.toMatch(/theirs|classified|"secret":|token/);
  expect(await theirs()).toEqual(before);
}

describe.each(setups)('with $policy', (setup) => {
  beforeAll(setup.seed);

  describe.each(Object.entries(cases))('%s', (name, items) => {
    test.each(items.map((item) => [JSON.stringify(item[0]), item] as const))('%s', (_, item) =>
      check(setup, name, item),
    );
  });
});

describe.each(setups)('with $policy', ({ sequelize, seed, ...callers }) => {
  beforeEach(seed);

  test('a row of theirs looks exactly like a missing one', async () => {
    const { docs } = callers;
    const calls = [
      (id) => docs.get({ id }),
      (id) => docs.update({ id, data: {} }),
      (id) => docs.delete({ id }),
      (id) => docs.upsert({ data: { id } }),
      (id) => docs.create({ data: { ownerId: id } }),
    ];
    for (const attempt of calls) {
      const [foreign, missing] = [await failure(attempt(101)), await failure(attempt(999))];
      expect([foreign.errorCode, foreign.message, foreign.fields]).toEqual([
        missing.errorCode,
        missing.message,
        missing.fields,
      ]);
    }
  });

  test('a cursor from beyond our rows leads only to ours', async () => {
    await sequelize.query('UPDATE docs SET org_id = 1, deleted_at = NULL WHERE id > 100');
    const { pagination } = await callers.docs.cursorPaginate({ direction: 'backward', itemsPerPage: 1 });
    await sequelize.query('UPDATE docs SET org_id = 2 WHERE id > 100');
    const page = await callers.docs.cursorPaginate({ cursor: pagination.prevCursor });
    expect([pluck(page.data), page.pagination.nextCursor]).toEqual([[1, 2], null]);
  });

  const move = 'UPDATE docs SET org_id = 2 WHERE id = 1';
  const insert = `INSERT INTO docs (id, org_id, code, created_at, updated_at) VALUES (103, 2, 'n', now(), now())`;
  test.each<[string, object, unknown, string?]>([
    ['update', { id: 1, data: { title: 'late' } }, 'NOT_FOUND'],
    ['delete', { id: 1 }, 'NOT_FOUND'],
    ['setRelated', { id: 1, relation: 'labels', ids: [] }, 'NOT_FOUND'],
    ['upsert', { data: { code: 'a', title: 'late' } }, 'UNIQUE_VIOLATION'],
    ['upsert', { data: { code: 'n', title: 'late' } }, 'UNIQUE_VIOLATION', insert],
    ['updateMany', { where: { id: 1 }, data: { title: 'late' } }, { count: 0 }],
    ['deleteMany', { where: { id: 1 } }, { count: 0 }],
  ])('%s leaves alone a row that becomes theirs while it waits', async (name, input, outcome, sql = move) => {
    const transaction = await sequelize.transaction();
    await sequelize.query(sql, { transaction });
    const pending = callers.docs[name](input).catch((error) => error.errorCode);
    await untilBlocked(sequelize);
    await transaction.commit();
    expect(await pending).toEqual(outcome);
    const [touched] = await sequelize.query(
      `SELECT id FROM docs WHERE id IN (1, 103) AND (org_id <> 2 OR title = 'late' OR deleted_at IS NOT NULL)`,
    );
    expect(touched).toEqual(sql === move ? [] : [{ id: 1 }]);
  });
});

describe.each(setups)('with $policy in each crud', (setup) => {
  beforeAll(setup.seed);

  test.for(screenCases)('%s %j', ([name, input, outcome]) => check(setup, name, [input, outcome, 'screens']));

  test('a child of theirs looks exactly like a missing one', async () => {
    const writes = [
      (id) => ({ pages: { update: [{ id, data: { id, words: 100 } }] } }),
      (id) => ({ pages: { delete: [id] } }),
      (id) => ({ pages: { set: [{ id, words: 100 }] } }),
      (id) => ({ pages: { create: [{ editorId: id }] } }),
    ];
    for (const data of writes) {
      const attempt = (id: number) => failure(setup.screens.update({ id: 1, data: data(id) }));
      const [foreign, missing] = [await attempt(101), await attempt(999)];
      expect([foreign.message, foreign.fields]).toEqual([missing.message, missing.fields]);
    }
  });

  test.for([{ update: [{ id: 1, data: { words: 9 } }] }, { delete: [1] }, { set: [] }])(
    '%j leaves alone a child that becomes theirs while it waits',
    async (pages) => {
      const { sequelize, seed, screens } = setup;
      onTestFinished(seed);
      const transaction = await sequelize.transaction();
      await sequelize.query('UPDATE pages SET org_id = 2 WHERE id = 1', { transaction });
      const pending = outcomeOf(screens.update({ id: 1, data: { pages } }));
      await untilBlocked(sequelize);
      await transaction.commit();
      expect(await pending).toBe('NOT_FOUND');
      expect(await rowsOf(sequelize, 'SELECT org_id, words FROM pages WHERE id = 1')).toEqual([
        { org_id: 2, words: 1 },
      ]);
    },
  );
});
