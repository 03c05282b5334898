import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck, refusal, walk } from '../support/loose.js';
import { ways } from '../support/models.js';

const { sequelize, connect } = await openDatabase();
const logged = connect({ logging() {} });
const { INTEGER, TEXT } = DataTypes;

/** Each makes a name from a short one. Columns must differ within 63 bytes; other names need not. */
const styles: [string, { column(name: string): string; other(name: string): string }][] = [
  ['63 bytes', { column: (name) => name.padEnd(63, 'x'), other: (name) => name.padStart(63, 'x') }],
  ['too long', { column: (name) => name.padEnd(70, 'x'), other: (name) => 'x'.repeat(63) + name }],
  ['multi-byte', { column: (name) => name + '名'.repeat(25), other: (name) => '名'.repeat(25) + name }],
  ['quotes', { column: (name) => `${name}'"s`, other: (name) => `${name}'"s` }],
  ['dollars', { column: (name) => `${name} $1 $$`, other: (name) => `$1 $$ ${name}` }],
  ['tildes', { column: (name) => `~${name}`, other: (name) => `~${name}` }],
  ['dots', { column: (name) => `${name}.x`, other: (name) => `${name}.x` }],
];
let count = 0;

describe.each(ways)('%s', (way, hooks) => {
  test.each(styles)('names: %s', async (_, { column, other }) => {
    const instance = way === 'with hooks' ? logged : sequelize;
    const [code, size, parentId, first, second] = ['code', 'size', 'parent', 'one', 'two'].map(
      other,
    ) as string[] as any;
    const tableName = column(`t${++count}`);
    const quoted = (name: string) => instance.getQueryInterface().quoteIdentifier(name);
    await instance.query(`CREATE TABLE ${quoted(tableName)} (id serial PRIMARY KEY,
      ${quoted(column('code'))} text UNIQUE, ${quoted(column('size'))} int CHECK (${quoted(column('size'))} > 0),
      ${quoted(column('parent'))} int REFERENCES ${quoted(tableName)})`);
    const attributes = {
      [code]: { type: TEXT, field: column('code') },
      [size]: { type: INTEGER, field: column('size') },
      [parentId]: { type: INTEGER, field: column('parent') },
    };
    const Node = instance.define(other(`m${count}`), attributes, { tableName, timestamps: false, hooks });
    for (const as of [first, second]) Node.hasMany(Node, { as, foreignKey: parentId });
    const computed = 'é'.repeat(31);
    const crud = crudOf(Node, {
      relations: { [first]: { fields: [code, size] }, [second]: { crud: crudOf(Node) } },
      computed: { [computed]: { count: first } },
      facets: [code],
    });

    const root = { id: 1, [code]: 'a', [size]: 3, [parentId]: null, [computed]: 0 };
    expect(await crud.create({ data: { [code]: 'a', [size]: 3 } })).toEqual(root);
    await crud.createMany({ data: ['b', 'c'].map((text) => ({ [code]: text, [size]: 1, [parentId]: 1 })) });
    expect(await crud.update({ id: 2, increment: { [size]: 1 } })).toMatchObject({ [code]: 'b', [size]: 2 });
    expect(await crud.upsert({ data: { [code]: 'c', [size]: 1 } })).toMatchObject({ created: false });
    expect(await refusal(crud.create({ data: { [code]: 'a' } }))).toEqual(['UNIQUE_VIOLATION', `data.${code}`]);
    expect(await refusal(crud.create({ data: { [size]: 0 } }))).toEqual(['VALIDATION', `data.${size}`]);
    expect((await refusal(crud.create({ data: { [parentId]: 99 } })))[1]).toBe(`data.${parentId}`);

    const page = (input: object) => crud.cursorPaginate(input);
    expect(pluck(await walk(page, { orderBy: [{ field: size }], itemsPerPage: 1 }))).toEqual([3, 2, 1]);
    const tests = [first, second].flatMap((name) => Array(5).fill({ [name]: { some: { [code]: 'b' } } }));
    const include = { [first]: { limit: 1 }, [second]: true };
    expect(await crud.list({ where: { AND: [...tests, ...tests] }, include })).toMatchObject([
      { [computed]: 2, [first]: [{ [code]: 'b', [size]: 2 }], [second]: [{ [code]: 'b' }, { [code]: 'c' }] },
    ]);
    expect((await crud.offsetPaginate({ facets: [code] })).filterAttributes[code]).toHaveLength(3);
    expect(await crud.delete({ id: 3 })).toMatchObject({ [code]: 'c' });
  });
});

test("a name of the library's own result columns fails at start-up", () => {
  expect(() => crudOf(sequelize.define('odd', { '~key': TEXT }))).toThrow(/"~key"/);
});
