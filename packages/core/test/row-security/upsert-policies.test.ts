import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { crudOf, pluck, refusal } from '../support/loose.js';
import { ways } from '../support/models.js';
import { openDatabaseWithRole } from '../support/role.js';
import { rowsOf } from '../support/sql.js';

const { sequelize: owner, connect, role, asRole } = await openDatabaseWithRole();
const app = connect({ ...asRole, logging: false });
await owner.query(`CREATE FUNCTION refuse() RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN RAISE 'No'; END $$`);

const insertPolicy = (check: string) => `GRANT ALL ON notes TO ${role}; ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
  CREATE POLICY open ON notes USING (true); CREATE POLICY closed ON notes AS RESTRICTIVE FOR INSERT WITH CHECK (${check})`;

describe.each([
  ['a restrictive INSERT policy', insertPolicy('false')],
  ['an INSERT policy that raises', insertPolicy('refuse()')],
  ['no INSERT grant', `GRANT SELECT, UPDATE ON notes TO ${role}`],
  ['column grants', `GRANT SELECT, UPDATE (body), INSERT (id) ON notes TO ${role}`],
])('under %s', (_, rules) => {
  test.each(ways)('an upsert changes a row, and adds none, %s', async (_, hooks) => {
    await owner.query(`DROP TABLE IF EXISTS notes; CREATE TABLE notes (id integer PRIMARY KEY, body text);
      INSERT INTO notes VALUES (1, 'old'), (2, 'old'), (3, 'old'); ${rules}`);
    const attributes = { id: { type: DataTypes.INTEGER, primaryKey: true }, body: DataTypes.TEXT };
    const notes = crudOf(app.define('Note', attributes, { tableName: 'notes', timestamps: false, hooks }));
    const row = (id: number) => ({ id, body: 'new' });

    expect(await notes.upsert({ data: row(1) })).toEqual({ data: row(1), created: false });
    expect(pluck(await notes.upsertMany({ data: [row(2), row(3)] }), 'created')).toEqual([false, false]);
    await refusal(notes.upsertMany({ data: [{ id: 1, body: 'newer' }, row(4)] }));
    expect(await rowsOf(owner, 'SELECT * FROM notes ORDER BY id')).toEqual([1, 2, 3].map(row));
  });
});
