// Reduces a call and its parsed input to the facts that `planWrite` goes by.

import { overrides } from '../../model/internals.js';
import type { Table } from '../../model/table.js';
import { showsWriteScope } from '../../resource/computed.js';
import type { ParsedRow } from '../../schema/data/row-data.js';
import { writesRelated } from '../../schema/data/row-data.js';
import { TRUE } from '../../sql/conditions.js';
import type { Sql } from '../../sql/sql.js';
import type { Call } from '../call/call.js';
import { mayFail } from '../results/results.js';
import type { ResultShape } from '../results/shape.js';
import { isPlainIncrement } from './input/increment-and-merge.js';
import type { ResultFacts, WriteRequest } from './plan-write.js';
import { isComplete } from './rows/validation.js';
import { needsInsertTurn } from './upsert/insert-turn.js';
import type { UpsertRow } from './upsert/upsert-rows.js';
import { hasChange, usesSerialKey } from './upsert/upsert-rows.js';

export interface WriteInput {
  rows?: ParsedRow[];
  shape?: ResultShape;
  /** The `where` beside or in place of an id. */
  condition?: Sql;
}

export function writeRequest(call: Call, { rows = [], shape, condition = TRUE }: WriteInput): WriteRequest {
  const { policy, narrowing } = call.scopes.of(call.resource);
  return {
    rowCount: rows.length,
    result: shape && resultFacts(call, shape),
    policy: policyKind(policy),
    lookupReadsOtherRows: condition.readsOtherRows || policy.readsOtherRows || narrowing.readsOtherRows,
    transaction: transactionKind(call),
    writesRelatedRows: rows.some(writesRelated),
    change: undefined,
    upsert: undefined,
  };
}

/** For the update of one row. */
export function updateRequest(call: Call, data: ParsedRow, input: Omit<WriteInput, 'rows'>): WriteRequest {
  const { resource } = call;
  const change = {
    needsStoredRow: needsStoredRow(resource.table, data),
    mayBeLossy: mayBeLossy(resource.table, data),
    isComputedFromStoredRow: !isPlainIncrement(resource, data),
  };
  return { ...writeRequest(call, { ...input, rows: [data] }), change };
}

export function upsertRequest(call: Call, upserts: UpsertRow[], shape?: ResultShape): WriteRequest {
  const { table, policy } = call.resource;
  const first = upserts[0] as UpsertRow;
  const { unique } = first;
  const isByAutoIncrementKey = upserts.length === 1 && usesSerialKey(first) && unique.columns === table.key;
  const upsert = {
    changesExistingRow: hasChange(first),
    isByAutoIncrementKey,
    hasArbiterIndex: unique.enforced !== false && !unique.columns.some(({ type }) => type.finerThanSent),
    takesInsertTurn: needsInsertTurn(upserts),
    rowsAreAlike: upserts.every((row) => isLike(first, row) && !usesSerialKey(row) && isComplete(table, row.pending)),
    isScoped: policy.scopes.length > 0 || call.scopes.rootFind !== undefined,
  };
  if (isByAutoIncrementKey) return { ...updateRequest(call, first.change, { shape }), upsert };
  const change = {
    needsStoredRow: needsStoredRow(table, first.data),
    mayBeLossy: upserts.some((row) => mayBeLossy(table, row.change)),
    isComputedFromStoredRow: !isPlainIncrement(call.resource, first.change),
  };
  return { ...writeRequest(call, { rows: upserts.map(({ data }) => data), shape }), change, upsert };
}

const resultFacts = (call: Call, shape: ResultShape): ResultFacts => ({
  readsOtherRows: shape.readsOtherRows || writableReadsOtherRows(call, shape),
  hasScopeAttributes: shape.hasScopeAttributes,
  hasMoreThanColumns: shape.includes.length > 0 || shape.expressions.length > 0,
  mayFail: mayFail(call, shape),
});

const writableReadsOtherRows = ({ scopes, resource }: Call, { expressions }: ResultShape): boolean =>
  expressions.some(showsWriteScope) && scopes.writableOf(resource)?.readsOtherRows !== false;

function policyKind(policy: Sql): WriteRequest['policy'] {
  if (policy === TRUE) return 'none';
  return policy.readsOtherRows ? 'readsOtherRows' : 'onRowAlone';
}

function transactionKind({ level, joinsTransaction }: Call): WriteRequest['transaction'] {
  if (!level) return 'none';
  return joinsTransaction ? 'open' : 'new';
}

function needsStoredRow(table: Table, { values }: ParsedRow): boolean {
  if (table.validators === 'row' || overrides(table.model, 'set')) return true;
  return Object.keys(values).some((name) => {
    const column = table.columns.get(name);
    return !column?.stored || column.setter;
  });
}

const mayBeLossy = ({ columns }: Table, { values }: ParsedRow): boolean =>
  Object.keys(values).some((name) => columns.get(name)?.type.mayBeLossy?.(values[name]));

/** One `DO UPDATE SET` serves all rows, and can only copy values from the proposed row. */
function isLike(first: UpsertRow, { unique, data }: UpsertRow): boolean {
  const fields = Object.keys(first.data.values);
  return (
    unique === first.unique &&
    Object.entries(data.onConflict ?? {}).every(([name, value]) => data.values[name] === value) &&
    Object.keys(data.values).length === fields.length &&
    data.defaults.join() === first.data.defaults.join() &&
    fields.every((name) => Object.hasOwn(data.values, name))
  );
}
