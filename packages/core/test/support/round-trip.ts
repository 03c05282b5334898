import { inspect } from 'node:util';
import type { Sequelize } from 'sequelize';
import { expect } from 'vitest';
import { defaultProcedures } from '../../src/index.js';
import type { Column } from './columns.js';
import { serve, t } from './http.js';
import { pluck, routerOf } from './loose.js';
import { tablesOn } from './tables.js';

/** A table with a row for each of the column's values, and a client that reaches it over HTTP. */
export async function serveColumn(sequelize: Sequelize, [sql, type, values]: Column, hooks = {}) {
  const table = await tablesOn(sequelize)(
    `CREATE TABLE @ (id serial PRIMARY KEY, value ${sql})`,
    { value: { type } },
    { hooks },
  );
  const rows = values.map((_, index) => `($${index + 1})`);
  await table.run(`INSERT INTO @ (value) VALUES ${rows}`, { bind: values });
  const procedures = [...defaultProcedures, 'createMany', 'updateMany'];
  const client: any = await serve(t.router({ rows: routerOf(table.model, { procedures }) }));
  return { ...table, client: client.rows, read: pluck(await client.rows.list.query(), 'value') };
}

/** What was read, on one line. Clients rely on it, so its snapshots must not change. */
export const shown = (read: unknown) =>
  inspect(read, { depth: null, breakLength: Infinity, compact: true, maxStringLength: 40 });

/** Writes what was read in every way, each time to new rows, and compares what PostgreSQL then holds. */
export async function expectRoundTrip({ client, read, run, rows }: Awaited<ReturnType<typeof serveColumn>>) {
  const stored = async () => pluck(await rows('SELECT value::text FROM @ ORDER BY id'), 'value');
  const original = await stored();
  await run(`INSERT INTO @ (value) SELECT NULL FROM generate_series(1, ${3 * read.length})`);
  const changes = (group: number) =>
    read.map((value, index) => ({ id: group * read.length + index + 1, data: { value } }));

  const results = await Promise.all([
    Promise.all(changes(0).map((change) => client.update.mutate(change))),
    Promise.all(changes(1).map((change) => client.update.mutate(change))),
    Promise.all(changes(2).map(async ({ id, data }) => (await client.upsert.mutate({ data: { id, ...data } })).data)),
    client.createMany.mutate({ data: pluck(changes(0), 'data') }),
    client.updateMany.mutate({ rows: changes(3) }).then(() => []),
  ]);
  const created: unknown[] = [];
  for (const value of read) created.push(await client.create.mutate({ data: { value } }));

  expect(await stored()).toEqual(Array(6).fill(original).flat());
  expect(pluck([...results.flat(), ...created], 'value')).toEqual(Array(5).fill(read).flat());
}
