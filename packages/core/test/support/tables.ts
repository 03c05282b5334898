import { DataTypes, type Sequelize } from 'sequelize';
import { expect } from 'vitest';
import { pluck, refusal, walk } from './loose.js';
import { rowsOf } from './sql.js';

let tables = 0;

/** Makes tables by SQL, as migrations do. In all SQL, `@` stands for the new table's name. */
export function tablesOn(sequelize: Sequelize, shared: object = {}) {
  return async (sql: string, attributes: any, options: object = {}) => {
    const name = `table${++tables}`;
    const named = (text: string) => text.replaceAll(/(?<!\w)@/g, name);
    const run = (text: string, queryOptions = {}) => sequelize.query(named(text), queryOptions);
    await run(sql);
    const model: any = sequelize.define(name, attributes, {
      tableName: name,
      timestamps: false,
      ...shared,
      ...options,
    });
    return { name, model, run, rows: (text: string) => rowsOf(sequelize, named(text)) };
  };
}

export const codeAndTitle = () => ({ code: DataTypes.STRING, title: DataTypes.STRING });

/** Shows that plain Sequelize can write an empty table with `codeAndTitle`, and leaves it empty. */
export async function expectSequelizeWrites(model: any) {
  const row = await model.create({ code: 'plain' });
  await row.update({ title: 'plain' });
  expect(await model.findByPk(row.id)).toMatchObject({ title: 'plain' });
  await row.destroy();
  expect(await model.count()).toBe(0);
}

/** Runs each operation on an empty table with an `id` and `codeAndTitle`, and leaves it empty. */
export async function expectOperations(crud: any, { upsertBy = 'code' } = {}) {
  const call = { ctx: {} };
  const { id } = await crud.create({ data: { code: 'a', title: 'one' } }, call);
  expect(await crud.get({ id }, call)).toMatchObject({ id, code: 'a', title: 'one' });
  expect(await crud.update({ id, data: { title: 'two' } }, call)).toMatchObject({ id, title: 'two' });
  const many = await crud.createMany({ data: [{ code: 'z' }, { code: 'b' }] }, call);
  expect(pluck(many, 'code')).toEqual(['z', 'b']);

  const data = { ...(upsertBy === 'id' && { id }), code: 'a', title: 'three' };
  expect(await crud.upsert({ data }, call)).toMatchObject({ created: false, data: { id, title: 'three' } });
  if (upsertBy === 'code') {
    expect(await crud.upsert({ data: { code: 'y' } }, call)).toMatchObject({ created: true, data: { code: 'y' } });
    expect(pluck(await crud.upsertMany({ data: [{ code: 'x' }, data] }, call), 'created')).toEqual([true, false]);
    expect(await crud.deleteMany({ where: { code: { in: ['x', 'y'] } } }, call)).toEqual({ count: 2 });
  }

  expect(await crud.updateMany({ where: { title: null }, data: { title: 'four' } }, call)).toEqual({ count: 2 });
  expect(await crud.updateMany({ rows: [{ id: many[0].id, data: { title: 'five' } }] }, call)).toEqual({ count: 1 });
  const page = (input: object) => crud.cursorPaginate(input, call);
  const rows = await walk(page, { orderBy: [{ field: 'code' }], itemsPerPage: 2 });
  expect(pluck(rows, 'title')).toEqual(['three', 'four', 'five']);
  expect((await crud.offsetPaginate({ search: 'F', itemsPerPage: 1 }, call)).pagination.totalCount).toBe(2);

  expect(await crud.delete({ id }, call)).toMatchObject({ id, title: 'three' });
  expect((await refusal(crud.update({ id, data: { title: 'six' } }, call)))[0]).toBe('NOT_FOUND');
  expect(await crud.deleteMany({ where: { code: { in: ['b', 'z'] } } }, call)).toEqual({ count: 2 });
  expect(await crud.count({}, call)).toBe(0);
}
