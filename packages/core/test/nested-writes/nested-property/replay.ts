import { expect } from 'vitest';
import { openDatabase } from '../../support/database.js';
import { ways } from '../../support/models.js';
import { outcomeOf } from '../../support/outcome.js';
import { Random } from '../../support/random.js';
import { rowsOf } from '../../support/sql.js';
import { call, defineShop } from '../app.js';
import { Edits } from './edits.js';
import { Model, type Tables } from './model.js';

const COLUMNS: Record<keyof Tables, string> = {
  orders: 'id, org_id, code, title, customer_id, version',
  lines: 'id, org_id, order_id, sku, qty, version',
  notes: 'id, org_id, line_id, text, deleted_at IS NOT NULL AS deleted',
  addresses: 'id, org_id, order_id, city',
  customers: 'id, org_id, name',
  tags: 'id, org_id, name',
  order_tags: 'order_id, tag_id, role, rank',
};
const READ = `SELECT ${Object.entries(COLUMNS).map(
  ([table, list]) =>
    `(SELECT coalesce(json_agg(t), '[]') FROM (SELECT ${list} FROM ${table} ORDER BY 1, 2) t) AS ${table}`,
)}`;

/** Nothing says which ids new rows get, so a reference to one is replaced by its contents. */
function comparable(tables: Tables, before: Tables) {
  const isOld = (table: string, id: number) => before[table].some((row) => row.id === id);
  const show = (table: string, row: any): string =>
    Object.keys(row)
      .sort()
      .map((name) => {
        const [value, parent] = [row[name], name.replace('_id', 's')];
        if (name === 'id') return isOld(table, value) ? `id=${value}` : 'new';
        if (!(parent in tables) || value === null || isOld(parent, value)) return `${name}=${value}`;
        return `${name}=(${show(
          parent,
          tables[parent].find(({ id }) => id === value),
        )})`;
      })
      .join(' ');
  return Object.entries(tables).flatMap(([table, rows]) => rows.map((row) => `${table}: ${show(table, row)}`).sort());
}

async function openShop([way, hooks]: (typeof ways)[number]) {
  const { sequelize } = await openDatabase({ logging: false, pool: { max: 1, acquire: 10_000 } });
  const { orders, seed } = await defineShop(sequelize, hooks);
  const read = async (): Promise<Tables> => (await rowsOf(sequelize, READ))[0];

  /** Makes random calls from fresh tables, holds each to the model, and resolves to their outcomes. */
  async function replay(number: number, calls: number): Promise<string[]> {
    const random = new Random(number);
    await seed();
    await sequelize.query(`INSERT INTO addresses (org_id, order_id) VALUES (2, 1), (1, 2);
      INSERT INTO order_tags (order_id, tag_id, created_at, updated_at) VALUES (1, 2, now(), now());
      INSERT INTO notes (org_id, line_id, created_at, updated_at) VALUES (1, 1, now(), now()), (2, 1, now(), now())`);
    const outcomes: string[] = [];
    let before = await read();
    while (outcomes.length < calls) {
      const [procedure, input] = new Edits(random, before).call();
      const model = new Model(before, 'beforeSave' in hooks);
      model.apply(procedure, input);
      const outcome = await outcomeOf(orders[procedure](input, call));
      const after = await read();
      const label = `seed ${number}, call ${outcomes.length}: ${procedure} ${JSON.stringify(input)}`;
      expect(model.faults.size > 0 ? [...model.faults] : ['OK'], label).toContain(outcome);
      const [found, expected] = [after, outcome === 'OK' ? model.tables : before].map((own) => comparable(own, before));
      const only = (own: string[] = [], other: string[] = []) => own.filter((row) => !other.includes(row));
      expect([only(found, expected), found?.length], label).toEqual([only(expected, found), expected?.length]);
      outcomes.push(outcome);
      before = after;
    }
    return outcomes;
  }
  return { way, replay };
}

/** A shop for each way of writing. Call it at a file's top level. */
export const openShops = () => Promise.all(ways.map(openShop));
