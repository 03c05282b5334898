import { DataTypes, QueryTypes, Sequelize } from 'sequelize';
import { z } from 'zod';
import { type CrudError, createCrud } from '../../../src/index.js';
import { times } from '../../robustness/limits/shelves.js';
import { answer } from '../../support/child.js';

export interface Verdict {
  /** The result if that is a count, or else `OK` or the error's code. */
  outcome: unknown;
  /** The most characters of text and parameters in one statement. */
  largestStatement: number;
  /** Heap that is still in use after the call, in MB. */
  retained: number;
}

function defineCruds(sequelize: Sequelize, { hooks = {}, schemas = {}, assign = {} } = {}): any {
  const { DECIMAL, INTEGER, JSONB, TEXT } = DataTypes;
  const options = { timestamps: false, hooks };
  const Doc = sequelize.define('doc', { name: TEXT, meta: JSONB, total: DECIMAL, rank: INTEGER }, options);
  const Part = sequelize.define('part', { name: TEXT, meta: JSONB }, options);
  const Owner = sequelize.define('owner', { name: TEXT }, options);
  const Note = sequelize.define('note', { name: TEXT }, options);
  Doc.hasMany(Part);
  Part.belongsTo(Owner);
  Owner.hasMany(Note);
  Doc.belongsToMany(Owner, { as: 'readers', through: sequelize.define('reading', { meta: JSONB }, options) });
  const crudOf = createCrud as (model: unknown, options?: object) => unknown;
  const owner = { fields: ['name'], relations: { notes: { fields: ['name'] } } };
  return crudOf(Doc, {
    schemas,
    assign: () => assign,
    facets: ['name', 'rank', 'parts.name'],
    searchable: ['name', 'parts.name', 'parts.owner.name', 'parts.owner.notes.name'],
    relations: {
      parts: { crud: crudOf(Part, { relations: { owner } }), write: ['create'] },
      readers: { fields: ['name'], idsField: 'readerIds', throughFields: ['meta'] },
    },
  });
}

/** 99 kB each: of many small objects, which take the most memory, and of many keys. */
const objects = { list: times(12_300, () => ({ a: 1 })) };
const keys = Object.fromEntries(times(9000, (n) => [`key${n}`, 1]));
const all = { id: { gt: 0 } };
const deep = (n: number) => ({ parts: { some: { owner: { notes: { some: { name: { ne: `x${n}` } } } } } } });
const missing = (n: number) => ({ parts: { some: { owner: { notes: { some: { name: { contains: `x${n}` } } } } } } });
const longList = (n: number) => ({ rank: { notIn: times(1000, (item) => -item * n) } });
const words = { query: times(64, (n) => `w${n}`).join(' '), matchMode: 'words' };

const DISTINCT = `UPDATE docs SET meta = jsonb_build_object('id', id)`;
const LARGE = `UPDATE docs SET meta = '${JSON.stringify(objects)}'`;
const hooked = { hooks: { beforeSave() {} } };
const withSchema = { schemas: { update: z.object({ meta: z.any(), rank: z.number() }).partial() } };

type Case = [name: string, run: (docs: any) => Promise<unknown>, setup?: { sql?: string; options?: object }];
const updateAll = (change: object) => (docs: any) => docs.updateMany({ where: all, ...change }, { ctx: {} });
const read = (procedure: string, input: object) => (docs: any) => docs[procedure](input, { ctx: {} });
const onHalf = (data: object) => updateAll({ where: { id: { lte: 500 } }, data });

const cases: Case[] = [
  ['filters: three deep, all of', read('count', { where: { AND: times(200, deep) } })],
  ['filters: three deep, any of', read('count', { where: { OR: times(200, missing) } })],
  [
    'filters: below one relation',
    read('count', { where: { parts: { some: { AND: times(200, (n) => deep(n).parts.some) } } } }),
  ],
  ['filters: long lists', read('count', { where: { AND: times(200, longList) } })],
  [
    'filters: with words, facets and an include',
    read('offsetPaginate', {
      where: { AND: times(100, deep) },
      search: words,
      facets: true,
      itemsPerPage: 100,
      include: { parts: { where: { AND: times(100, (n) => deep(n).parts.some) } } },
    }),
  ],
  [
    'caches: long orders and selections',
    async (docs) => {
      for (const size of times(60, (n) => (n % 2 ? 20_000 + n : 1000 + n))) {
        const orderBy = times(size, () => ({ field: 'name' }));
        const select = times(size, () => 'name');
        await read('list', { limit: 1, orderBy, select, include: { parts: { orderBy } } })(docs);
      }
    },
  ],
  ['shared: data', updateAll({ data: { meta: objects } })],
  [
    'shared: data, for some of the rows',
    updateAll({ data: { name: 'x'.repeat(99_000), rank: 0 } }),
    { sql: `UPDATE docs SET name = repeat('x', 99000) WHERE id = 1` },
  ],
  ['shared: assign', updateAll({ data: { rank: 0 } }), { options: { assign: { meta: objects } } }],
  ['batched: data, with a hook', updateAll({ data: { meta: objects } }), { options: hooked }],
  ['batched: data beside an increment', updateAll({ data: { meta: objects }, increment: { rank: 1 } })],
  ['batched: merge', updateAll({ merge: { meta: objects } })],
  ['batched: merge of many keys', updateAll({ merge: { meta: keys } }), { sql: DISTINCT }],
  ['batched: merge, with a schema', updateAll({ merge: { meta: objects } }), { options: withSchema }],
  ['batched: large stored values', updateAll({ data: { rank: 0 } }), { sql: LARGE }],
  ['batched: the longest increment', updateAll({ increment: { total: '9'.repeat(1024) } })],
  ['nested: children, with a hook', onHalf({ parts: { create: [{ meta: objects }] } }), { options: hooked }],
  ['refused: a longer increment', updateAll({ increment: { total: '9'.repeat(33_000) } })],
  ['refused: links', onHalf({ readerIds: [{ id: 1, through: { meta: objects } }] })],
];

function heapInUse(): number {
  globalThis.gc?.();
  return process.memoryUsage().heapUsed / 1e6;
}

answer(async ({ url }: { url: string }) => {
  const verdicts: Record<string, Verdict> = {};
  for (const [name, run, { sql = '', options = {} } = {}] of cases) {
    // If the heap runs out, the last name shows where.
    console.error(name);
    let largestStatement = 0;
    const logging = (text: string, { bind = [] }: any) => {
      largestStatement = Math.max(largestStatement, text.length + bind.join('').length);
    };
    const sequelize = new Sequelize(url, { logging });
    const docs = defineCruds(sequelize, options);
    const reset = `UPDATE docs SET name = 'doc', meta = NULL, total = id, rank = id; ${sql}`;
    await sequelize.query(reset, { type: QueryTypes.RAW, logging: false });
    const before = heapInUse();
    const outcome = await run(docs).then(
      (result: any) => (typeof result === 'number' ? result : (result?.count ?? 'OK')),
      (error: CrudError) => error.errorCode,
    );
    verdicts[name] = { outcome, largestStatement, retained: heapInUse() - before };
    // The crud, and so its caches, must outlive the measurement.
    await docs.count({}, { ctx: {} });
    await sequelize.close();
  }
  return verdicts;
});
