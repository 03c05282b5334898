import { DataTypes } from 'sequelize';
import { beforeEach, describe, expect, test } from 'vitest';
import { crudOf, failure, pluck } from '../support/loose.js';
import { outcomeOf } from '../support/outcome.js';
import { openDatabaseWithRole } from '../support/role.js';
import { rowsOf } from '../support/sql.js';

const { sequelize: owner, connect, role, asRole } = await openDatabaseWithRole();
const app = connect({ ...asRole, logging: false });

const afterHooks = ['afterCreate', 'afterUpdate', 'afterDestroy', 'afterRestore'];
let models = 0;

/** A crud on the table, acting as the role. `ran` fills with the hooks that run after a write, if it has hooks. */
function crudOn(tableName: string, { hooked, paranoid = false }: { hooked: boolean; paranoid?: boolean }) {
  const ran: string[] = [];
  const hooks = hooked ? Object.fromEntries(afterHooks.map((name) => [name, () => void ran.push(name)])) : {};
  const model = app.define(
    `Note${++models}`,
    { id: { type: DataTypes.INTEGER, primaryKey: true }, body: DataTypes.TEXT },
    { tableName, hooks, paranoid, underscored: true, createdAt: false, updatedAt: false },
  );
  return { crud: crudOf(model), ran };
}

const createTable = (table: string) => `
  CREATE TABLE ${table} (id integer PRIMARY KEY, body text, deleted_at timestamptz);
  ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;`;

// A missing grant refuses a command whatever its policy says, so each command is in one of three states.
const commands = ['SELECT', 'INSERT', 'UPDATE', 'DELETE'] as const;
const states = ['allowed', 'no policy', 'no grant'] as const;
type Mix = Record<(typeof commands)[number], (typeof states)[number]> & { table: string };
const mixes = commands
  .reduce<object[]>((all, command) => all.flatMap((mix) => states.map((state) => ({ ...mix, [command]: state }))), [{}])
  .map((mix, index) => ({ ...mix, table: `mix_${index}` }) as Mix);

/** A write, through the library and in SQL. It has the ids `n` to `n + 4` to itself. */
interface Write {
  name: string;
  kind: 'insert' | 'upsert' | 'by id' | 'updateMany' | 'deleteMany';
  rows: number;
  paranoid?: boolean;
  call(crud: any, n: number): Promise<any>;
  sql(table: string, n: number): string;
}

/** Each write starts with two live rows and a deleted one, and with two ids free. */
const initial = ['0 old', '1 old', '2 old deleted'];
const data = { body: 'new' };
const both = (n: number) => ({ id: { in: [n, n + 1] } });
const update = (set: string, rows: number) => (table: string, n: number) =>
  `UPDATE ${table} SET ${set} WHERE id BETWEEN ${n} AND ${n + rows - 1}`;
const upsert = (name: string, offset: number): Write => ({
  name,
  kind: 'upsert',
  rows: 1,
  call: (crud, n) => crud.upsert({ data: { id: n + offset, ...data } }),
  sql: (table, n) => `INSERT INTO ${table} VALUES (${n + offset}, 'new') ON CONFLICT (id) DO UPDATE SET body = 'new'`,
});

const writes: Write[] = [
  {
    name: 'create',
    kind: 'insert',
    rows: 1,
    call: (crud, n) => crud.create({ data: { id: n + 3, ...data } }),
    sql: (table, n) => `INSERT INTO ${table} VALUES (${n + 3}, 'new')`,
  },
  {
    name: 'createMany',
    kind: 'insert',
    rows: 2,
    call: (crud, n) => crud.createMany({ data: [n + 3, n + 4].map((id) => ({ id, ...data })) }),
    sql: (table, n) => `INSERT INTO ${table} VALUES (${n + 3}, 'new'), (${n + 4}, 'new')`,
  },
  upsert('upsert of a new row', 3),
  upsert('upsert onto a row', 0),
  {
    name: 'update',
    kind: 'by id',
    rows: 1,
    call: (crud, id) => crud.update({ id, data }),
    sql: update(`body = 'new'`, 1),
  },
  {
    name: 'updateMany of rows',
    kind: 'by id',
    rows: 2,
    call: (crud, n) => crud.updateMany({ rows: [n, n + 1].map((id) => ({ id, data })) }),
    sql: update(`body = 'new'`, 2),
  },
  {
    name: 'updateMany by filter',
    kind: 'updateMany',
    rows: 2,
    call: (crud, n) => crud.updateMany({ where: both(n), data }),
    sql: update(`body = 'new'`, 2),
  },
  {
    name: 'delete',
    kind: 'by id',
    rows: 1,
    call: (crud, id) => crud.delete({ id }),
    sql: (table, n) => `DELETE FROM ${table} WHERE id = ${n}`,
  },
  {
    name: 'deleteMany',
    kind: 'deleteMany',
    rows: 2,
    call: (crud, n) => crud.deleteMany({ where: both(n) }),
    sql: (table, n) => `DELETE FROM ${table} WHERE id IN (${n}, ${n + 1})`,
  },
  {
    name: 'soft delete',
    kind: 'by id',
    rows: 1,
    paranoid: true,
    call: (crud, id) => crud.delete({ id }),
    sql: update('deleted_at = now()', 1),
  },
  {
    name: 'soft deleteMany',
    kind: 'deleteMany',
    rows: 2,
    paranoid: true,
    call: (crud, n) => crud.deleteMany({ where: both(n) }),
    sql: update('deleted_at = now()', 2),
  },
  {
    name: 'restore',
    kind: 'by id',
    rows: 1,
    paranoid: true,
    call: (crud, n) => crud.restore({ id: n + 2 }),
    sql: (table, n) => update('deleted_at = NULL', 1)(table, n + 2),
  },
];

const writers = ['in SQL', 'without hooks', 'with hooks'] as const;
const firstId = (writer: (typeof writers)[number], write: Write) =>
  10 * (writers.indexOf(writer) * writes.length + writes.indexOf(write));

for (const mix of mixes) {
  const rules = commands.map((command) => {
    const condition = `${command === 'INSERT' ? 'WITH CHECK' : 'USING'} (${mix[command] !== 'no policy'})`;
    const grant = mix[command] === 'no grant' ? '' : `GRANT ${command} ON ${mix.table} TO ${role};`;
    return `CREATE POLICY "${command}" ON ${mix.table} FOR ${command} ${condition}; ${grant}`;
  });
  await owner.query(`
    ${createTable(mix.table)} ${rules.join('')}
    INSERT INTO ${mix.table} SELECT 10 * block + n, 'old', CASE n WHEN 2 THEN now() END
      FROM generate_series(0, ${writers.length * writes.length - 1}) block, generate_series(0, 2) n`);
}

/** How many rows the statement wrote. It returns them, as the library and Sequelize do. */
const inSql = (sql: string): Promise<number | 'refused'> =>
  rowsOf(app, `${sql} RETURNING id`).then(
    (rows) => rows.length,
    (error) => (error.original?.code === '42501' ? 'refused' : Promise.reject(error)),
  );

/** What the library may answer, and leave stored, given what plain SQL did. */
function acceptable(mix: Mix, write: Write, plain: { count: number | 'refused'; stored: string[] }) {
  const unchanged = (outcome: string) => ({ outcome, stored: initial });
  const isFiltered = write.kind === 'updateMany' || write.kind === 'deleteMany';
  const isInvisible = mix.SELECT === 'no policy';
  const unseen = unchanged(isFiltered ? 'count 0' : 'NOT_FOUND');
  const refused = unchanged('OUT_OF_SCOPE');

  if (plain.count === write.rows) return [{ outcome: isFiltered ? `count ${write.rows}` : 'OK', stored: plain.stored }];
  if (write.name === 'upsert onto a row' && isInvisible) return [refused, unchanged('UNIQUE_VIOLATION')];
  // ON CONFLICT DO UPDATE wants the grant even where nothing conflicts; a create, which is all this is, does not.
  if (write.name === 'upsert of a new row' && mix.SELECT === 'allowed' && mix.INSERT === 'allowed') {
    return [refused, { outcome: 'OK', stored: [...initial, '3 new'] }];
  }
  // Nor does an update, which is all that this is, need the right to insert.
  if (write.name === 'upsert onto a row' && mix.SELECT === 'allowed' && mix.UPDATE === 'allowed') {
    return [{ outcome: 'OK', stored: ['0 new', ...initial.slice(1)] }];
  }
  if (write.kind === 'insert' || write.kind === 'upsert') return [refused];
  // Where the row is invisible and a grant is missing too, either is a true answer.
  if (plain.count === 'refused') return isInvisible ? [refused, unseen] : [refused];
  return isInvisible || write.kind === 'updateMany' ? [unseen] : [refused];
}

test.each(mixes)('SELECT $SELECT, INSERT $INSERT, UPDATE $UPDATE, DELETE $DELETE: as in plain SQL', async (mix) => {
  const { table } = mix;
  const counts = new Map<Write, number | 'refused'>();
  for (const write of writes) counts.set(write, await inSql(write.sql(table, firstId('in SQL', write))));

  const calls: { writer: (typeof writers)[number]; write: Write; outcome: string; hooks: number }[] = [];
  for (const writer of ['without hooks', 'with hooks'] as const) {
    const [hard, soft] = [false, true].map((paranoid) => crudOn(table, { hooked: writer === 'with hooks', paranoid }));
    for (const write of writes) {
      const { crud, ran } = (write.paranoid ? soft : hard)!;
      const call = write.call(crud, firstId(writer, write));
      const code = await outcomeOf(call);
      const outcome = code === 'OK' && write.kind.endsWith('Many') ? `count ${(await call).count}` : code;
      calls.push({ writer, write, outcome, hooks: ran.splice(0).length });
    }
  }

  const rows = await rowsOf(owner, `SELECT * FROM ${table} ORDER BY id`);
  const storedFrom = (first: number) =>
    rows
      .filter(({ id }) => id >= first && id < first + 10)
      .map((row) => `${row.id - first} ${row.body}${row.deleted_at ? ' deleted' : ''}`);
  const wrong = calls.flatMap(({ writer, write, outcome, hooks }) => {
    const plain = { count: counts.get(write)!, stored: storedFrom(firstId('in SQL', write)) };
    const told = (result: { outcome: string; stored: string[] }, ran: number) =>
      `${result.outcome} [${result.stored.join(', ')}] after ${ran} hooks`;
    const expected = acceptable(mix, write, plain).map((result) =>
      told(result, writer === 'with hooks' && result.stored !== initial ? write.rows : 0),
    );
    const actual = told({ outcome, stored: storedFrom(firstId(writer, write)) }, hooks);
    return expected.includes(actual) ? [] : [`${write.name} ${writer}: ${actual}, not ${expected.join(' or ')}`];
  });
  expect(wrong).toEqual([]);
});

describe.each([
  ['without hooks', false],
  ['with hooks', true],
])('policies that depend on the row, %s', (_, hooked) => {
  let table: string;
  beforeEach(async () => {
    table = `notes_${++models}`;
    await owner.query(`
      ${createTable(table)}
      GRANT ALL ON ${table} TO ${role};
      CREATE POLICY reading ON ${table} FOR SELECT USING (body <> 'unseen');
      CREATE POLICY adding ON ${table} FOR INSERT WITH CHECK (body <> 'forbidden');
      CREATE POLICY changing ON ${table} FOR UPDATE USING (body <> 'frozen') WITH CHECK (body <> 'forbidden');
      CREATE POLICY deleting ON ${table} FOR DELETE USING (body <> 'frozen');
      INSERT INTO ${table} VALUES (1, 'open'), (2, 'frozen'), (3, 'unseen'), (4, 'open')`);
  });
  const untouched = ['open', 'frozen', 'unseen', 'open'];
  const live = async () =>
    pluck(await rowsOf(owner, `SELECT * FROM ${table} WHERE deleted_at IS NULL ORDER BY id`), 'body');
  const all = { id: { gte: 1 } };
  const forbidden = { body: 'forbidden' };

  test('updateMany passes over the rows that it may not change, and counts the rest', async () => {
    const { crud, ran } = crudOn(table, { hooked });
    expect(await crud.updateMany({ where: all, data })).toEqual({ count: 2 });
    expect(await live()).toEqual(['new', 'frozen', 'unseen', 'new']);
    expect(ran).toHaveLength(hooked ? 2 : 0);
  });

  test.each([false, true])(
    'deleteMany changes nothing if it sees a row that must stay; paranoid: %s',
    async (paranoid) => {
      const { crud } = crudOn(table, { hooked, paranoid });
      expect(await outcomeOf(crud.deleteMany({ where: all }))).toBe('OUT_OF_SCOPE');
      expect(await live()).toEqual(untouched);
      expect(await crud.deleteMany({ where: { id: { in: [1, 3, 4] } } })).toEqual({ count: 2 });
      expect(await live()).toEqual(['frozen', 'unseen']);
    },
  );

  test.each<[string, string, object, string]>([
    [
      'one new row fails the check',
      'createMany',
      {
        data: [
          { id: 5, ...data },
          { id: 6, ...forbidden },
        ],
      },
      'OUT_OF_SCOPE',
    ],
    ['the new row would be invisible', 'create', { data: { id: 5, body: 'unseen' } }, 'OUT_OF_SCOPE'],
    ['the changed row fails the check', 'update', { id: 1, data: forbidden }, 'OUT_OF_SCOPE'],
    ['the changed row would be invisible', 'update', { id: 1, data: { body: 'unseen' } }, 'OUT_OF_SCOPE'],
    ['the changed rows fail the check', 'updateMany', { where: all, data: forbidden }, 'OUT_OF_SCOPE'],
    ['one named row may not change', 'updateMany', { rows: [1, 2].map((id) => ({ id, data })) }, 'OUT_OF_SCOPE'],
    ['one named row is invisible', 'updateMany', { rows: [1, 3].map((id) => ({ id, data })) }, 'NOT_FOUND'],
    ['one row may not change', 'upsertMany', { data: [1, 2, 5].map((id) => ({ id, ...data })) }, 'OUT_OF_SCOPE'],
  ])('where %s, %s is refused whole', async (_, method, input, code) => {
    const error = await failure(crudOn(table, { hooked }).crud[method](input));
    expect(error.errorCode).toBe(code);
    expect(error.message).not.toContain(table);
    expect(await live()).toEqual(untouched);
  });

  test('a soft delete that the SELECT policy would hide is refused, as in plain SQL', async () => {
    await owner.query(`ALTER POLICY reading ON ${table} USING (deleted_at IS NULL)`);
    expect(await inSql(update('deleted_at = now()', 1)(table, 1))).toBe('refused');
    expect(await outcomeOf(crudOn(table, { hooked, paranoid: true }).crud.delete({ id: 1 }))).toBe('OUT_OF_SCOPE');
    expect(await live()).toEqual(untouched);
  });

  const insteadOfDelete = (statement: string) =>
    owner.query(`
      CREATE FUNCTION ${table}_keep() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
        AS 'BEGIN ${statement}; RETURN NULL; END';
      CREATE TRIGGER keep BEFORE DELETE ON ${table} FOR EACH ROW EXECUTE FUNCTION ${table}_keep()`);

  test('a delete that a trigger skips is refused, since the caller still sees the row', async () => {
    await insteadOfDelete('NULL');
    const { crud, ran } = crudOn(table, { hooked });
    expect(await outcomeOf(crud.delete({ id: 1 }))).toBe('OUT_OF_SCOPE');
    expect(await outcomeOf(crud.deleteMany({ where: { body: 'open' } }))).toBe('OUT_OF_SCOPE');
    expect([await live(), ran]).toEqual([untouched, []]);
  });

  test('a delete that a trigger turns into hiding the row succeeds', async () => {
    await insteadOfDelete(`UPDATE ${table} SET body = ''unseen'' WHERE id = OLD.id`);
    expect(await crudOn(table, { hooked }).crud.delete({ id: 1 })).toMatchObject({ id: 1, body: 'open' });
    expect(await live()).toEqual(['unseen', 'frozen', 'unseen', 'open']);
  });
});
