import fc from 'fast-check';
import { col, DataTypes, fn, literal } from 'sequelize';
import { expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, walk } from '../support/loose.js';
import { Random } from '../support/random.js';
import { rowsOf } from '../support/sql.js';

const { BIGINT, DATE, DATEONLY, DECIMAL, DOUBLE, INTEGER, JSONB, REAL, STRING } = DataTypes;
const { sequelize } = await openDatabase({ logging: false, timezone: '+05:30' });

/** Few values, so that ties are common, and among them those that a cursor could round. */
const measured: Record<string, [type: any, measures: string[], values: string[]]> = {
  integer: [INTEGER, ['sum', 'avg', 'min'], ['0', '1', '2', '2147483647']],
  big: [BIGINT, ['sum', 'avg', 'max'], ['9007199254740992', '9007199254740993', '9223372036854775807']],
  decimal: [DECIMAL, ['sum', 'avg', 'min'], ['1', '1.0', '1.00000000000000000001', 'NaN']],
  double: [DOUBLE, ['sum', 'avg', 'max'], ['0.1', '0.2', '0.30000000000000004', 'Infinity']],
  real: [REAL, ['avg', 'min'], ['0.1', '0.10000001']],
  moment: [DATE, ['min', 'max'], ['2024-01-01 00:00:00.000001Z', '2024-01-01 00:00:00.000002Z', 'infinity']],
  day: [DATEONLY, ['min'], ['2024-02-29', '2024-03-01', '0044-03-15 BC']],
  name: [STRING, ['max'], ['', 'a', 'A', 'b', 'É', "'"]],
};
/** For each type of a path: its type in SQL, JSON that has such a value, and JSON that has none. */
const inJson: Record<string, [type: string, sound: string[], odd: string[]]> = {
  text: ['text', ['""', '"a"', '"A"', '"b"', '"null"'], ['1', 'null']],
  integer: ['int8', ['9', '10', '-9007199254740991'], ['1.5', '"1"']],
  number: ['float8', ['0.3', '0.30000000000000004', '10', '9'], ['1e400', '[]']],
  decimal: ['numeric', ['1', '1.0', '1.00000000000000000001'], ['true']],
  boolean: ['bool', ['true', 'false'], ['"true"']],
  timestamp: [
    'timestamptz',
    ['"2024-01-01T00:00:00.000001Z"', '"2024-01-01T02:00:00.000002+02:00"', '"2024-01-01"'],
    ['"now"'],
  ],
  date: ['date', ['"2024-02-29"', '"2024-03-01"'], ['"2023-02-29"']],
};

const Row = sequelize.define('row', { title: STRING, body: STRING, doc: JSONB }, { timestamps: false });
const attributes = Object.fromEntries(Object.entries(measured).map(([name, [type]]) => [name, type]));
const Part = sequelize.define('part', { orgId: INTEGER, ...attributes }, { timestamps: false });
Row.hasMany(Part, { as: 'parts', foreignKey: 'parent' });
await sequelize.sync();
// What each path should give is stored beside the JSON, in columns that the model does not have.
await sequelize.query(`ALTER TABLE rows ${Object.entries(inJson).map(([name, [type]]) => `ADD "at ${name}" ${type}`)}`);

const ofParts = (list: string, more = '') =>
  `(SELECT ${list} FROM parts WHERE parent = rows.id AND "orgId" = 1 ${more})`;
/** Each computed field, with the same in plain SQL. */
const computed: [name: string, option: object, sql: string][] = [
  ['count', { count: 'parts' }, ofParts('count(*)')],
  ['ones', { count: 'parts', where: () => ({ integer: 1 }) }, ofParts('count(*)', 'AND integer = 1')],
  ['any', { exists: 'parts', where: { integer: 2 } }, ofParts('count(*) > 0', 'AND integer = 2')],
  ['initial', { sql: fn('left', col('title'), 1), type: 'text' }, 'left(title, 1)'],
  ['third', { sql: () => literal('length(title) / 3.0'), type: 'number' }, 'length(title)'],
  ['length', { sql: fn('length', col('body')), type: 'integer' }, 'length(body)'],
  ...Object.keys(inJson).map((type): any => [`at_${type}`, { path: `doc.${type}`, type }, `"at ${type}"`]),
  ...Object.entries(measured).flatMap(([name, [, measures]]) =>
    measures.map((measure): any => [
      `${measure}_${name}`,
      { [measure]: `parts.${name}` },
      ofParts(`${measure}("${name}")`),
    ]),
  ),
];
const rows = crudOf(Row, {
  relations: { parts: { fields: Object.keys(measured), scope: () => ({ orgId: 1 }) } },
  computed: Object.fromEntries(computed.map(([name, option]) => [name, option])),
  fullText: { fields: ['title', 'body'], language: 'english' },
});

const SIZE = 12;

async function fill(random: Random) {
  const quoted = (value?: string) => (value === undefined ? 'NULL' : sequelize.escape(value));
  const words = () => random.list(1, 3, () => random.pick(['cat', 'Cats', 'Dog', 'dogs', 'Éel', 'the'])).join(' ');
  const row = (id: number) => {
    const chosen = Object.entries(inJson).map(([name, [, sound, odd]]) => {
      const json = random.pick([...sound, ...odd]);
      return { entry: `"${name}": ${json}`, value: sound.includes(json) ? json.replaceAll('"', '') : undefined };
    });
    const texts = [0.9, 0.7].map((share) => (random.chance(share) ? words() : undefined));
    return `(${id}, ${[...texts, `{${pluck(chosen, 'entry')}}`, ...pluck(chosen, 'value')].map(quoted)})`;
  };
  const part = () => {
    const values = Object.values(measured).map(([, , own]) => quoted(random.pick([...own, undefined])));
    return `(${1 + random.below(SIZE)}, ${random.pick([1, 1, 1, 2])}, ${values})`;
  };
  await sequelize.query(`DELETE FROM parts; DELETE FROM rows;
    INSERT INTO rows VALUES ${Array.from({ length: SIZE }, (_, index) => row(index + 1))};
    INSERT INTO parts (parent, "orgId", ${Object.keys(measured).map((name) => `"${name}"`)}) VALUES ${random.list(30, 30, part)}`);
}

const VECTOR = `setweight(to_tsvector('english', coalesce(title, '')), 'A') || setweight(to_tsvector('english', coalesce(body, '')), 'B')`;

async function unpaged(orderBy: any[], text?: string): Promise<number[]> {
  const query = `websearch_to_tsquery('english', '${text}')`;
  const sqlOf = (field: string) =>
    field === '_relevance' ? `ts_rank(${VECTOR}, ${query})` : (computed.find(([name]) => name === field)?.[2] ?? field);
  const terms = orderBy.map(
    ({ field, direction, nulls, caseInsensitive }) =>
      `${caseInsensitive ? 'lower' : ''}(${sqlOf(field)}) ${direction} ${nulls ? `NULLS ${nulls}` : ''}`,
  );
  const where = text ? `${VECTOR} @@ ${query}` : 'true';
  return pluck(
    await rowsOf(sequelize, `SELECT id FROM rows WHERE ${where} ORDER BY ${terms}, id ${orderBy.at(-1).direction}`),
  );
}

const keys: { field: string; caseInsensitive?: true }[] = [
  ...computed.map(([field]) => ({ field })),
  ...['title', 'initial', 'at_text', 'max_name'].map((field) => ({ field, caseInsensitive: true as const })),
  ...Array(4).fill({ field: '_relevance' }),
];
const sense = fc.record({
  direction: fc.constantFrom('asc', 'desc'),
  nulls: fc.constantFrom(undefined, 'first', 'last'),
});
const text = fc.constantFrom('cat', 'cat or dog', 'dog -éel', '-cat', '"cat dog" or éel');

test("walks by computed fields, without case and by relevance equal PostgreSQL's ORDER BY, with right totals", async () => {
  // Each key leads once, which chance would need many more runs for.
  for (const [seed, first] of keys.entries()) {
    if (seed % 10 === 0) await fill(new Random(seed));
    const others = fc.uniqueArray(fc.constantFrom(...keys.filter(({ field }) => field !== first.field)), {
      maxLength: 2,
      selector: ({ field }) => field,
    });
    const senses = fc.tuple(sense, sense, sense);
    const property = fc.asyncProperty(
      others,
      senses,
      text,
      fc.integer({ min: 2, max: 5 }),
      async (rest, senses, text, itemsPerPage) => {
        const orderBy = [first, ...rest].map((key, at) => ({ ...key, ...senses[at] }));
        const query = orderBy.some(({ field }) => field === '_relevance') ? text : undefined;
        const expected = await unpaged(orderBy, query);
        const input = { orderBy, itemsPerPage, select: ['id'], search: query && { query, matchMode: 'fullText' } };
        for (const direction of ['forward', 'backward']) {
          const includeTotal = (direction === 'forward') === (seed % 2 === 0);
          const fetch = async (own: object) => {
            const page = await rows.cursorPaginate({ ...own, includeTotal }, { ctx: {} });
            expect(page.pagination.totalCount).toBe(includeTotal ? expected.length : undefined);
            return page;
          };
          expect(pluck(await walk(fetch, input, direction))).toEqual(expected);
        }
      },
    );
    await fc.assert(property, { seed, numRuns: 1 });
  }
});
