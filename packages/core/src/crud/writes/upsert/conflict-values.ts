// A rule that a model has only for new rows, such as a `create` override that hashes a password, must not be undone by
// an upsert that finds its row.

import { isDeepStrictEqual } from 'node:util';
import { CrudError } from '../../../errors/crud-error.js';
import type { Column } from '../../../model/column.js';
import { hasUpdateOnlyHook, overrides } from '../../../model/internals.js';
import { overridesStatic } from '../../../model/overrides.js';
import type { Table } from '../../../model/table.js';
import type { ParsedRow } from '../../../schema/data/row-data.js';
import type { Values } from '../../../util/objects.js';
import { copyOf } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import type { PendingRow } from '../rows/pending-row.js';
import { appValues, pendingInsert, storedValue } from '../rows/pending-row.js';
import { previewCreate } from '../rows/preview-create.js';
import type { UpsertRow } from './upsert-rows.js';

export interface ConflictValues {
  /** The change to set on the existing row. */
  data: ParsedRow;
  /** What to store in place of a sent value, unless the model's code for updates changes that value itself. */
  late: Values;
}

export async function conflictValues(call: Call, row: UpsertRow): Promise<ConflictValues> {
  const { table } = call.resource;
  const { change, unique, pending } = row;
  const sent = Object.keys(change.values)
    .filter((name) => !change.assigned.includes(name))
    .flatMap((name) => table.columns.get(name) ?? []);
  // The row has been found by this key, which is not the one sent if a refused insert has normalized it.
  const keys = sent.filter((column) => unique.columns.includes(column));
  const late = Object.fromEntries(keys.map((column) => [column.name, storedValue(pending, column)]));
  const others = sent.filter((column) => !keys.includes(column));
  if (!overridesStatic(table.model, 'create') || overrides(table.model, 'update')) return { data: change, late };

  const made = others.length > 0 ? await madeByCreate(call, row, others) : new Map<Column, unknown>();
  // The key stays as it is stored, and validators need not accept the form in which it was sent.
  for (const key of keys) if (isRewritten(table, row, key)) made.set(key, undefined);
  const data = { ...change, values: { ...change.values }, sent: { ...change.sent } };
  for (const [column, value] of made) {
    const { name } = column;
    // Such a hook may have the same rule, which must not apply twice.
    if (value !== undefined && column.stored && !column.setter && hasUpdateOnlyHook(table.model)) {
      late[name] = value;
      continue;
    }
    delete data.sent[name];
    if (value === undefined) delete data.values[name];
    else data.values[name] = value;
  }
  return { data, late };
}

const isRewritten = (table: Table, { data, pending }: UpsertRow, column: Column): boolean =>
  !isDeepStrictEqual(storedValue(pending, column), storedValue(pendingInsert(table, data), column));

export function storeUnlessChanged(pending: PendingRow, late: Values): void {
  for (const [name, value] of Object.entries(late)) {
    const sent = pending.instance.dataValues[name];
    if (value === undefined || isDeepStrictEqual(sent, value)) continue;
    pending.exact ??= new Map();
    pending.exact.set(name, { held: copyOf(sent), value });
  }
}

/**
 * The sent values that the `create` override changes; `undefined` for one that it leaves out. What it adds, such as a
 * token or a first status, is for a new row alone.
 */
async function madeByCreate(call: Call, row: UpsertRow, sent: Column[]): Promise<Map<Column, unknown>> {
  const { table } = call.resource;
  const plain = pendingInsert(table, row.data);
  const given = appValues(table, plain);
  const first = await previewCreate(call, plain);
  const isAsSent = ({ name, setter }: Column) =>
    isDeepStrictEqual(first[name], given[name]) ||
    (!setter && isDeepStrictEqual(first[name], plain.instance.dataValues[name]));
  const changed = sent.filter((column) => !isAsSent(column));

  const added = Object.keys(first).filter((name) => !(name in given));
  // A virtual field with no setter is stored only by what the override makes of it.
  const isOnlyRead = ({ stored, setter }: Column) => !stored && !setter;
  const sources = sent.filter((column) => isOnlyRead(column) || changed.includes(column));
  if (added.length > 0 && sources.length > 0) await refuseEntangled(call, plain, { first, added, sources });
  return new Map(changed.map((column) => [column, first[column.name]]));
}

interface Preview {
  first: Values;
  added: string[];
  /** The sent fields that an added one may belong with. */
  sources: Column[];
}

/** A hash is of no use without the salt that the override has added, but a salt cannot be told from a token to keep. */
async function refuseEntangled(call: Call, plain: PendingRow, { first, added, sources }: Preview): Promise<void> {
  const { table } = call.resource;
  const second = await previewCreate(call, plain);
  const varies = (name: string) => !isDeepStrictEqual(first[name], second[name]);
  const isMoved = ({ name, stored, setter }: Column) => first[name] === undefined || !(stored || setter);
  // A time varies too, and is no salt.
  const salts = added.filter((name) => varies(name) && !(first[name] instanceof Date));
  const source = sources.find((column) => isMoved(column) || (salts.length > 0 && varies(column.name)));
  if (!source) return;
  const names = (isMoved(source) ? added : salts).join(', ');
  throw new CrudError(
    'INTERNAL',
    `The override of ${table.name}.create may make ${names} together with ${source.name}, so an upsert cannot tell ` +
      'what to store in a row that exists. Override update as well.',
  );
}
