import { DataTypes, literal } from 'sequelize';
import { expect, test } from 'vitest';
import { crudOf, pluck, routerOf, walk } from '../support/loose.js';
import { modelsOn } from '../support/models.js';
import { openDatabaseWithRole } from '../support/role.js';

const { sequelize: owner, connect, role, asRole } = await openDatabaseWithRole();
await owner.query(`
  CREATE TABLE teams (id int PRIMARY KEY, name text, rank int, secret text);
  CREATE TABLE users (id int PRIMARY KEY, team_id int, name text, org int, secret text);
  CREATE TABLE visits (id int PRIMARY KEY, team_id int, user_id int, note text, secret text);
  INSERT INTO teams VALUES (1, 'red', NULL), (2, 'blue', 1), (3, 'green', 2);
  INSERT INTO users VALUES (1, 1, 'ann', 1), (2, 1, 'bob', 1), (3, 2, 'cy', 2);
  INSERT INTO visits VALUES (1, 1, 1, 'first'), (2, 1, 1, 'again'), (3, 1, 3, 'other');
  GRANT SELECT (id, name, rank), INSERT (id, name, rank), UPDATE (name, rank) ON teams TO ${role};
  GRANT SELECT (id, team_id, name, org), UPDATE (name) ON users TO ${role};
  GRANT SELECT (id, team_id, user_id, note) ON visits TO ${role}`);

const { INTEGER, TEXT } = DataTypes;
const define = modelsOn(connect(asRole));
const key = () => ({ type: INTEGER, primaryKey: true });
const Team = define('team', { id: key(), name: TEXT, rank: INTEGER });
// The model declares a column that the role may not read.
const User = define('user', { id: key(), name: TEXT, org: INTEGER, secret: TEXT });
const Visit = define('visit', { id: key(), note: TEXT });
Team.hasMany(User);
User.belongsTo(Team);
Team.belongsToMany(User, { as: 'guests', through: { model: Visit, unique: false } });

const scope = () => ({ org: 1 });
const users = crudOf(User, {
  hidden: ['secret'],
  scope,
  computed: { loud: { sql: literal('upper(name) || "user".org'), type: 'text' } },
});
const teams = routerOf(Team, {
  procedures: ['get', 'list', 'offsetPaginate', 'cursorPaginate', 'upsert'],
  scope: () => ({ name: ['red', 'blue', 'green'] }),
  relations: { users: { crud: users }, guests: { fields: ['name'], scope, throughFields: ['note'] } },
  computed: { size: { count: 'users' } },
  facets: ['name', 'users.name'],
}).createCaller({});

test('a scoped relation is included, filtered by and counted', async () => {
  const include = { users: { limit: 1, orderBy: [{ field: 'name', direction: 'desc' }] }, guests: true };
  expect(await teams.list({ where: { users: { some: { loud: 'ANN1' } } }, include })).toMatchObject([
    { id: 1, size: 2, users: [{ loud: 'BOB1' }], guests: [{ name: 'ann', through: { note: 'first' } }] },
  ]);
  expect((await teams.get({ id: 2, include: { users: true } })).users).toEqual([]);
});

test('facets and cursor pages name only what they read', async () => {
  const { filterAttributes: facets } = await teams.offsetPaginate({ facets: ['name', 'users.name'] });
  expect(pluck(facets['users.name'], 'value')).toEqual(['ann', 'bob']);
  const orderBy = [{ field: 'rank' }, { field: 'name', direction: 'desc' }];
  expect(pluck(await walk((input) => teams.cursorPaginate(input), { orderBy, itemsPerPage: 1 }))).toEqual([2, 3, 1]);
});

test('a write is bounded by a scope that joins', async () => {
  const joined = Team.scope({ include: [{ model: User, attributes: [], required: true }] });
  expect(await crudOf(joined).update({ id: 1, data: { rank: null } })).toMatchObject({ name: 'red' });
  expect(await teams.upsert({ data: { id: 2, name: 'blue', rank: 1 } })).toMatchObject({ created: false });
});
