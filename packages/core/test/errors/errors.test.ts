import { createTRPCClient, httpLink } from '@trpc/client';
import { initTRPC, TRPCError } from '@trpc/server';
import { DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { CrudError } from '../../src/index.js';
import { openDatabase } from '../support/database.js';
import { listen, serve, t } from '../support/http.js';
import { crudOf, failure, routerOf } from '../support/loose.js';

const { sequelize } = await openDatabase();
const Team = sequelize.define('Team', {}, { timestamps: false });
const Member = sequelize.define(
  'Member',
  {
    email: { type: DataTypes.STRING, unique: true, validate: { isEmail: true } },
    handle: { type: DataTypes.STRING, unique: { name: 'handles', msg: 'That handle is in use' } },
    age: DataTypes.INTEGER,
    code: DataTypes.STRING,
    city: DataTypes.STRING,
    during: DataTypes.RANGE(DataTypes.INTEGER),
    teamId: { type: DataTypes.INTEGER, references: { model: Team }, onDelete: 'RESTRICT' },
  },
  { timestamps: false, underscored: true },
);
await sequelize.sync();
// Rules that only the database knows of.
await sequelize.query(`
  ALTER TABLE members ADD CHECK (age >= 0), ALTER code TYPE varchar(3), ALTER city SET DEFAULT 'x', ALTER city SET NOT NULL,
    ADD EXCLUDE USING gist (during WITH &&), ADD CONSTRAINT adults_only_in_teams CHECK (team_id IS NULL OR age > 17);
  CREATE UNIQUE INDEX ON members (lower(code))`);
await Team.create();
await Member.create({ email: 'stored@example.com', handle: 'stored', code: 'ABC', during: [1, 5], teamId: 1 });
const client: any = await serve(t.router({ members: routerOf(Member), teams: routerOf(Team) }));

test.each<[object, string, string, string[], string]>([
  [{ age: 'x' }, 'BAD_REQUEST', 'VALIDATION', ['data.age'], 'expected number'],
  [{ email: 'nope' }, 'BAD_REQUEST', 'VALIDATION', ['data.email'], 'Expected an email address'],
  [{ city: null }, 'BAD_REQUEST', 'VALIDATION', ['data.city'], 'A value is required'],
  [{ age: -1 }, 'BAD_REQUEST', 'VALIDATION', ['data.age'], 'members_age_check'],
  [{ age: 9, teamId: 1 }, 'BAD_REQUEST', 'VALIDATION', [], 'adults_only_in_teams'],
  [{ code: 'abcd' }, 'BAD_REQUEST', 'VALIDATION', ['data.code'], 'Too long'],
  [{ during: [5, 1] }, 'BAD_REQUEST', 'VALIDATION', ['data.during'], 'lower bound'],
  [{ email: 'stored@example.com' }, 'CONFLICT', 'UNIQUE_VIOLATION', ['data.email'], 'already taken'],
  [{ handle: 'stored' }, 'CONFLICT', 'UNIQUE_VIOLATION', ['data.handle'], 'That handle is in use'],
  [{ code: 'abc' }, 'CONFLICT', 'UNIQUE_VIOLATION', ['data.code'], 'already taken'],
  [{ during: [4, 9] }, 'CONFLICT', 'UNIQUE_VIOLATION', ['data.during'], 'overlaps'],
  [{ teamId: 9 }, 'CONFLICT', 'FOREIGN_KEY_VIOLATION', ['data.teamId'], 'reference'],
])('creating %j gives %s %s', async (data, code, errorCode, paths, cause) => {
  const error = await client.members.create.mutate({ data }).catch((error) => error);
  expect(error.data).toMatchObject({ code, crud: { status: 'FAIL', errorCode, message: error.message } });
  expect(error.data.crud.fields.map(({ path }) => path)).toEqual(paths);
  expect(error.message).toContain(cause);
  expect(JSON.stringify(error.shape)).not.toMatch(/INSERT|stored|ABC|\[1,5\)/);
});

test('deleting a row that others refer to gives FOREIGN_KEY_VIOLATION', async () => {
  await expect(client.teams.delete.mutate({ id: 1 })).rejects.toMatchObject({
    data: { crud: { errorCode: 'FOREIGN_KEY_VIOLATION' } },
  });
});

test('an unexpected failure keeps its SQL in the cause', async () => {
  const error = await failure(crudOf(sequelize.define('Unsynced', {})).list());
  expect(error).toBeInstanceOf(TRPCError);
  expect([error.code, error.errorCode, error.message]).toEqual(['INTERNAL_SERVER_ERROR', 'INTERNAL', 'Internal error']);
  expect(error.cause).toMatchObject({ sql: expect.stringContaining('"Unsynceds"') });
});

test('without the formatter, the tRPC code and a readable message arrive', async () => {
  const url = await listen(initTRPC.create().router({ members: routerOf(Member) }));
  const plain: any = createTRPCClient({ links: [httpLink({ url })] });
  await expect(plain.members.create.mutate({ data: { email: 'stored@example.com' } })).rejects.toMatchObject({
    message: 'data.email: This value is already taken',
    data: { code: 'CONFLICT', httpStatus: 409 },
  });
});

test.each(['QUOTA', 'toString', undefined])(
  'a CrudError with the unknown code %s lists the known ones',
  (code: any) => {
    const make = () => new CrudError(code, 'Too many posts');
    expect(make).toThrow(TypeError);
    expect(make).toThrow(`Unknown CrudError code "${code}". Use one of VALIDATION, INVALID_CURSOR, `);
  },
);
