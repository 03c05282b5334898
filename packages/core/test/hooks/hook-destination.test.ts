import { describe, expect, test } from 'vitest';
import {
  destinationOfQuery,
  destinationOfTransaction,
  type LevelFacts,
  type QueryDestination,
  type QueryFacts,
  type TransactionDestination,
  type TransactionFacts,
} from '../../src/connection/sequelize/hook-destination.js';

const write: LevelFacts = { belongsToCall: true, hasBegun: true, isClosed: false, isLongOver: false };
const finishedWrite = { ...write, isClosed: true };
const oldWrite = { ...finishedWrite, isLongOver: true };
const block = { ...write, belongsToCall: false };
const finishedBlock = { ...block, isClosed: true };
const unopenedMiddleware = { ...block, hasBegun: false };

const hookRead: QueryFacts = {
  sender: 'app',
  transaction: 'none',
  transactionIsLive: false,
  usesCls: false,
  text: 'SELECT 1',
  hasSelectType: false,
  locksRows: false,
  completesTransaction: false,
  level: write,
};
const text = 'INSERT INTO audit DEFAULT VALUES';
const named = { transaction: 'named', transactionIsLive: true } as const;
const underCls = { usesCls: true, level: unopenedMiddleware };

const unchanged = { to: 'unchanged' } as const;
const joins = {
  to: 'joinLevel',
  writes: false,
  inSavepoint: true,
  waitsForSavepoints: false,
  isUnnamedWrite: false,
  isTransactionControl: false,
} as const;
const joinsToWrite = { ...joins, writes: true, waitsForSavepoints: true };
const joinsUnguarded = { ...joins, inSavepoint: false, waitsForSavepoints: true };

describe('where a query goes', () => {
  test.each<[string, Partial<QueryFacts>, QueryDestination]>([
    ['a read that names no transaction', {}, joins],
    ['a read that is known by its type', { text: 'WITH a AS (SELECT 1) TABLE a', hasSelectType: true }, joins],
    ['a write that names no transaction', { text }, { ...joinsToWrite, isUnnamedWrite: true }],
    ['a row lock', { locksRows: true }, joinsToWrite],
    ['a write with the transaction of CLS', { text, transaction: 'sameAsCls' }, joinsToWrite],
    ['a read with options.transaction', named, joinsUnguarded],
    [
      'a SAVEPOINT',
      { text: 'SAVEPOINT a', transaction: 'fromCls' },
      { ...joinsUnguarded, writes: true, isTransactionControl: true },
    ],
    ['transaction: null', { transaction: 'null' }, unchanged],
    ['a query that was not awaited', { level: finishedWrite }, joins],
    ['a query long after the write', { level: oldWrite }, { to: 'separateConnection' }],
    ['one that still names the write', { transaction: 'named', level: oldWrite }, joinsUnguarded],
    ['a query outside any level', { level: undefined }, unchanged],
    ['a statement of the library', { sender: 'library' }, unchanged],
    ['a query of a pool hook during BEGIN', { sender: 'boundary' }, unchanged],
    ['the BEGIN of a level', { sender: 'begin', level: undefined }, { to: 'runner' }],
    ['withTransaction: a query that names none', { level: block }, unchanged],
    ['withTransaction: a named read', { ...named, level: block }, { to: 'connectionQueue', writes: false }],
    ['withTransaction: a named write', { ...named, text, level: block }, { to: 'connectionQueue', writes: true }],
    ["the COMMIT of the app's transaction", { ...named, completesTransaction: true, level: block }, unchanged],
    ['after withTransaction: a named query', { ...named, level: finishedBlock }, unchanged],
    [
      'after withTransaction: a write by CLS',
      { text, transaction: 'fromCls', level: finishedBlock },
      { ...joins, writes: true },
    ],
    ['middleware with CLS: a write', { ...underCls, text }, { to: 'openLevel' }],
    ['middleware with CLS: a row lock', { ...underCls, hasSelectType: true, locksRows: true }, { to: 'openLevel' }],
    ['middleware with CLS: a find', { ...underCls, hasSelectType: true }, unchanged],
    ['middleware with CLS: a named write', { ...underCls, ...named, text }, { to: 'connectionQueue', writes: true }],
    ['middleware without CLS: a write', { text, level: unopenedMiddleware }, unchanged],
  ])('%s', (_, facts, destination) => {
    expect(destinationOfQuery({ ...hookRead, ...facts })).toEqual(destination);
  });
});

describe('where a transaction goes', () => {
  const level = { belongsToCall: true, isLongOver: false, isUnderSettings: false, isolationLevel: 'READ COMMITTED' };
  const inHook: TransactionFacts = { parent: 'none', hasCallback: true, isolationLevel: undefined, level };
  const isolationLevel = 'SERIALIZABLE';

  test.each<[string, Partial<TransactionFacts>, TransactionDestination]>([
    ['a managed one', {}, 'savepoint'],
    ['an unmanaged one', { hasCallback: false }, 'savepoint'],
    ['a managed one that names the write', { parent: 'known' }, 'savepoint'],
    ['an unmanaged one that names the write', { parent: 'known', hasCallback: false }, 'unchanged'],
    ['one in an unrelated transaction', { parent: 'unknown' }, 'unchanged'],
    ['transaction: null', { parent: 'null' }, 'unchanged'],
    ['the same isolation level', { isolationLevel: 'READ COMMITTED' }, 'savepoint'],
    ['another isolation level', { isolationLevel }, 'separateTransaction'],
    ['another one under pgSettings', { isolationLevel, level: { ...level, isUnderSettings: true } }, 'savepoint'],
    ['one long after the write', { level: { ...level, isLongOver: true } }, 'unchanged'],
    ['one that still names the write', { parent: 'known', level: { ...level, isLongOver: true } }, 'savepoint'],
    ['one in withTransaction', { level: { ...level, belongsToCall: false } }, 'unchanged'],
    ['one outside any level', { level: undefined }, 'unchanged'],
  ])('%s', (_, facts, destination) => {
    expect(destinationOfTransaction({ ...inHook, ...facts })).toBe(destination);
  });
});
