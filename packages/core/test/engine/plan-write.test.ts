import { DataTypes, Sequelize } from 'sequelize';
import { expect, test } from 'vitest';
import { planWrite, type WriteOperation } from '../../src/crud/writes/plan-write.js';
import { declareModel, describeTable } from '../../src/model/table.js';

// No database: this instance never connects, and each table's catalog entry is written out.
const sequelize = new Sequelize({ dialect: 'postgres' });

const primaryKey = { unique: true, terms: [{ column: 'id' }] };
const ordinary = { kind: 'r', columns: [], indexes: [primaryKey], triggers: [], foreignKeys: [], checks: [] };
const trigger = (bits: number) => ({ triggers: [{ bits }] });
const [beforeInsert, afterInsert, afterUpdate, afterDelete] = [7, 5, 17, 9].map(trigger);

function tableWith({ model = {}, catalog = {}, serial = false }: any = {}) {
  const attributes = { id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: serial } };
  return describeTable(declareModel(sequelize.define('Row', attributes, model)), { ...ordinary, ...catalog });
}
const hook = (name: string) => ({ model: { hooks: { [name]() {} } } });

/** A request for one row with a plain result, and whatever differs from that. */
const requestWith = ({ result = {}, change = {}, upsert = {}, ...rest }: any = {}) => ({
  rowCount: 1,
  policy: 'none',
  lookupReadsOtherRows: false,
  transaction: 'none',
  writesRelatedRows: false,
  result: result ?? undefined,
  change,
  upsert: { changesExistingRow: true, hasArbiterIndex: true, rowsAreAlike: true, ...upsert },
  ...rest,
});
const planOf = (operation: WriteOperation, table?: object, request?: object): any =>
  planWrite(operation, tableWith(table), requestWith(request));

const scoped = { policy: 'onRowAlone' };
const ONE = 'singleStatement';

test.each<[WriteOperation, object, object, string]>([
  ['create', {}, {}, ONE],
  ['create', {}, { ...scoped, rowCount: 100 }, ONE],
  ['create', hook('beforeUpdate'), {}, ONE],
  ['create', { catalog: afterInsert }, {}, ONE],
  ['create', { catalog: beforeInsert }, scoped, ONE],
  ['create', {}, { result: null }, 'noSingleStatement'],
  ['create', hook('beforeSave'), {}, 'appCodeSeesRow'],
  ['create', {}, { writesRelatedRows: true }, 'relatedRows'],
  ['create', {}, { result: { readsOtherRows: true } }, 'resultReadsOtherRows'],
  ['create', {}, { policy: 'readsOtherRows' }, 'policyReadsOtherRows'],
  ['create', { catalog: afterInsert }, scoped, 'returningIsNotFinal'],
  ['create', { catalog: { columnGrants: true } }, {}, 'columnGrants'],

  ['update', {}, scoped, ONE],
  ['update', hook('afterUpdate'), {}, 'appCodeSeesRow'],
  ['update', hook('afterFind'), {}, 'afterFindSeesRow'],
  ['update', {}, { change: { needsStoredRow: true } }, 'needsStoredRow'],
  ['update', {}, { change: { mayBeLossy: true } }, 'needsStoredRow'],
  ['update', {}, { change: { isComputedFromStoredRow: true } }, 'needsStoredRow'],
  ['update', {}, { result: { hasScopeAttributes: true } }, 'resultReadsOtherRows'],
  ['update', {}, { lookupReadsOtherRows: true }, 'lookupReadsOtherRows'],
  ['update', { catalog: { indexes: [] } }, {}, 'keyMayRepeat'],
  ['update', { catalog: afterUpdate }, {}, 'returningIsNotFinal'],

  ['upsert', {}, { ...scoped, rowCount: 100 }, ONE],
  ['upsert', hook('afterFind'), {}, ONE],
  ['upsert', { catalog: beforeInsert }, { upsert: { isByAutoIncrementKey: true } }, ONE],
  ['upsert', {}, { lookupReadsOtherRows: true }, 'lookupReadsOtherRows'],
  ['upsert', hook('beforeUpsert'), {}, 'appCodeSeesRow'],
  ['upsert', {}, { upsert: { changesExistingRow: false } }, 'nothingToChange'],
  ['upsert', {}, { upsert: { hasArbiterIndex: false } }, 'doesNotFitOnConflict'],
  ['upsert', {}, { upsert: { rowsAreAlike: false } }, 'doesNotFitOnConflict'],
  ['upsert', { catalog: { kind: 'v' } }, {}, 'doesNotFitOnConflict'],
  ['upsert', { catalog: beforeInsert }, {}, 'doesNotFitOnConflict'],
  ['upsert', {}, { change: { mayBeLossy: true } }, 'needsStoredRow'],
  ['upsert', hook('afterFind'), { upsert: { isScoped: true } }, 'afterFindSeesRow'],
  ['upsert', { catalog: afterUpdate }, scoped, 'returningIsNotFinal'],

  ['delete', {}, scoped, ONE],
  ['delete', { catalog: afterUpdate }, {}, ONE],
  ['delete', { catalog: afterUpdate, model: { paranoid: true } }, {}, 'returningIsNotFinal'],
  ['delete', { catalog: afterDelete }, {}, 'returningIsNotFinal'],
  ['delete', hook('beforeDestroy'), {}, 'appCodeSeesRow'],
  ['delete', {}, { result: { mayFail: true } }, 'resultMayFail'],
  ['delete', {}, { lookupReadsOtherRows: true }, 'lookupReadsOtherRows'],

  ['restore', { model: { paranoid: true } }, {}, 'noSingleStatement'],
])('the way of %s on %j for %j is %s', (operation, table, request, expected) => {
  const plan = planOf(operation, table, request);
  expect(plan.because ?? plan.mode).toBe(expected);
});

test.each<[object, object, boolean]>([
  [{}, {}, false],
  [{}, { rowCount: 2 }, true],
  [{}, { transaction: 'new' }, true],
  [{}, { result: { mayFail: true } }, true],
  [{ catalog: { redirects: true } }, {}, true],
])('a single statement on %j for %j needs a rollback: %s', (table, request, needsRollback) => {
  expect(planOf('create', table, request)).toMatchObject({ mode: ONE, needsRollback });
});

test.each<[WriteOperation, object, object, boolean]>([
  ['create', {}, { rowCount: 2 }, true],
  ['upsert', hook('beforeSave'), { rowCount: 2, transaction: 'new' }, true],
  ['upsert', hook('beforeSave'), { rowCount: 2, upsert: { takesInsertTurn: true } }, false],
  ['create', {}, {}, false],
  ['create', {}, { rowCount: 2, transaction: 'open' }, false],
  ['create', { serial: true }, { rowCount: 2 }, false],
  ['update', {}, { rowCount: 2, result: null }, false],
])('%s on %j for %j takes the advisory lock: %s', (operation, table, request, locksInserts) => {
  expect(planOf(operation, table, request).locksInserts).toBe(locksInserts);
});

const hooked = hook('beforeSave');
test.each<[object, object, string, boolean]>([
  [hooked, scoped, 'instance', false],
  [{}, { change: { needsStoredRow: true } }, 'bulk', true],
  [hooked, { rowCount: 2 }, 'instance', true],
  [hooked, { result: { hasMoreThanColumns: true } }, 'instance', true],
  [hooked, { policy: 'readsOtherRows' }, 'instance', true],
  [{ ...hooked, catalog: afterUpdate }, {}, 'instance', true],
])('an update of %j for %j has the %s writer, and reads back: %s', (table, request, writer, readsBack) => {
  expect(planOf('update', table, request)).toMatchObject({ mode: 'transaction', writer, readsBack });
});
