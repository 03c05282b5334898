import { AsyncLocalStorage } from 'node:async_hooks';
import { DataTypes, type Sequelize } from 'sequelize';
import { expect } from 'vitest';
import { crudOf, pluck } from './loose.js';
import { rowsOf } from './sql.js';

export const tenants = ['north', 'south', 'east'];

/** A schema for each tenant, with the same table in each. The one in `public` must stay empty. */
export async function createSchemas(sequelize: Sequelize) {
  for (const schema of [...tenants, 'public']) {
    await sequelize.query(`
      CREATE SCHEMA IF NOT EXISTS ${schema};
      DROP TABLE IF EXISTS ${schema}.memos;
      CREATE TABLE ${schema}.memos (id serial PRIMARY KEY, code text UNIQUE, owner text)`);
  }
}

/** One crud for all tenants, whose schema a find hook chooses. */
export function memosOn(sequelize: Sequelize, hooks = {}) {
  const current = new AsyncLocalStorage<string>();
  const beforeFind = (options) => void Object.assign(options, { searchPath: current.getStore() });
  const Memo = sequelize.define(
    'Memo',
    { code: { type: DataTypes.TEXT, unique: true }, owner: DataTypes.TEXT },
    { tableName: 'memos', timestamps: false, hooks: { beforeFind, ...hooks } },
  );
  const memos = crudOf(Memo);
  return <T>(tenant: string, work: (memos: any) => Promise<T>) => current.run(tenant, () => work(memos));
}

/** Runs every kind of call for all tenants at once, and checks that each saw and changed only its own schema. */
export async function expectTenantsApart(as: ReturnType<typeof memosOn>, direct: Sequelize, rounds: number) {
  const work = (owner: string) => async (memos: any) => {
    for (let round = 1; round <= rounds; round++) {
      const { id } = await memos.create({ data: { code: `new ${round}`, owner } });
      expect(await memos.get({ id })).toMatchObject({ owner });
      expect(await memos.update({ id, data: { code: `kept ${round}` } })).toMatchObject({ owner });
      expect(await memos.upsert({ data: { code: `kept ${round}`, owner } })).toMatchObject({ created: false });
      const extra = await memos.createMany({ data: ['a', 'b'].map((code) => ({ code, owner })) });
      expect(await memos.updateMany({ where: { code: 'a' }, data: { code: 'c' } })).toEqual({ count: 1 });
      expect(await memos.delete({ id: extra[1].id })).toMatchObject({ owner });
      expect(await memos.deleteMany({ where: { code: 'c' } })).toEqual({ count: 1 });
      const { data, pagination } = await memos.offsetPaginate({});
      expect([pluck(data, 'owner'), pagination.totalCount]).toEqual([Array(round).fill(owner), round]);
    }
  };
  const outcomes = await Promise.allSettled(tenants.map((tenant) => as(tenant, work(tenant))));
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;

  for (const tenant of tenants) {
    expect(await rowsOf(direct, `SELECT owner FROM ${tenant}.memos`)).toEqual(Array(rounds).fill({ owner: tenant }));
  }
  expect(await rowsOf(direct, 'SELECT * FROM public.memos')).toEqual([]);
}
