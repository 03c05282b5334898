// The data of an update may be what a read gave: a whole row from an edit form, or a value that no write would take.

import { z } from 'zod/v4';
import { CrudError, fieldError } from '../../../errors/crud-error.js';
import { primaryName } from '../../../model/table.js';
import { withLockTime } from '../../../query/lock-time.js';
import { type Tuple, tupleOf } from '../../../query/tuples.js';
import { inputFields } from '../../../resource/app-schemas.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import { asNumber, operandSchema } from '../../../schema/column-values.js';
import type { ParsedRow } from '../../../schema/data/row-data.js';
import type { ChangeInput } from '../../../schema/inputs.js';
import { joinPath, parse } from '../../../schema/parsing.js';
import type { Values } from '../../../util/objects.js';
import { isPlainObject, pick } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import { lookUp } from '../../lookup.js';
import { results } from '../../results/results.js';
import { selectListOf } from '../preload.js';
import type { RowTarget } from '../targets.js';
import { adjustingOf } from './increment-and-merge.js';
import { expectedLockTime } from './lock-time.js';
import { refuseOtherParent } from './parent-link.js';
import { type DataInput, parseRows } from './parse-rows.js';
import { shapeAsRead } from './shape-as-read.js';

/** A target, and the change to make to it. */
export interface UpdateTarget extends RowTarget, Omit<DataInput, 'path'> {
  dataPath: string;
  /** With `include`, a row that is soft-deleted is found and restored. The targets of one write agree in this. */
  deleted?: 'include';
}

/** The key that `data` holds, if it is a row that was read. */
export function keyIn({ table, fields }: ResourceInfo, data: unknown, path: string): Tuple | undefined {
  if (!isPlainObject(data) || !table.key.every(({ name }) => data[name] !== undefined && fields.has(name)))
    return undefined;
  return tupleOf(
    table.key,
    table.key.map((column) => parse(operandSchema(column), data[column.name], `${path}.${column.name}`)),
  );
}

/** Tells a row that is sent back by its key, and takes its version. */
export function asUpdate(
  resource: ResourceInfo,
  target: RowTarget,
  input: ChangeInput & { dataPath?: string },
): UpdateTarget {
  const { table, fields } = resource;
  const adjusting = adjustingOf(input, target.path);
  const { data = adjusting && {}, dataPath = joinPath(target.path ?? '', 'data') } = input;
  const update = { ...target, data, dataPath, adjusting };
  const key = keyIn(resource, data, dataPath);
  if (!key) return update;
  // A key that was read from the table may have more digits than a client gets.
  const differing = table.key.find(
    ({ type }, at) => key[at] !== target.key[at] && !(type.finerThanSent && isSameTime(key[at], target.key[at])),
  );
  if (differing)
    throw fieldError('VALIDATION', `${dataPath}.${differing.name}`, 'Differs from the id: a key cannot be changed');
  const name = table.version?.name ?? '';
  const value = fields.has(name) ? (data as Values)[name] : undefined;
  const sent = value === undefined ? undefined : parse<number>(z.int(), asNumber(value), `${dataPath}.${name}`);
  return { ...update, isSentBack: true, version: target.version ?? sent };
}

const isSameTime = (...texts: (string | null | undefined)[]) =>
  Date.parse(texts[0] ?? '') === Date.parse(texts[1] ?? '');

const inputOf = ({ dataPath, data, isSentBack, adjusting }: UpdateTarget): DataInput => ({
  path: dataPath,
  data,
  isSentBack,
  adjusting,
});

/**
 * Parses the data of updates. Of a row sent back, only what differs from a read is kept. So it is for any data that
 * holds what the model would refuse, such as a NULL or a retired label, or would take for something else.
 */
export async function parseChanges(call: Call, updates: UpdateTarget[]): Promise<ParsedRow[]> {
  const { table, options } = call.resource;
  const isAmbiguous = ({ data }: UpdateTarget) =>
    isPlainObject(data) && Object.keys(data).some((name) => table.columns.get(name)?.type.isAmbiguous?.(data[name]));
  const isDerived = !options.schemas?.update;
  if (updates.some((update) => update.isSentBack || (isDerived && isAmbiguous(update))))
    return parseDifferences(call, updates);
  try {
    return await parseRows(call, 'update', updates.map(inputOf));
  } catch (error) {
    if (!isDerived || !(error instanceof CrudError) || error.errorCode !== 'VALIDATION') throw error;
    return parseDifferences(call, updates);
  }
}

/** The same for a value and for what comes back of it, with a transformer or without. */
export const asSent = (value: unknown) =>
  JSON.stringify(value, (_, item) => {
    if (typeof item === 'bigint') return `${item}`;
    return typeof item === 'number' && !Number.isFinite(item) ? `~${item}` : item;
  });

/** Whether an update takes this name in its data. */
export function isWrittenByUpdate(resource: ResourceInfo, name: string): boolean {
  const { table, writable, relations, linkFields, options, unwritable } = resource;
  if (table.key.some((column) => column.name === primaryName(table, name)) || unwritable.has(name)) return false;
  if (linkFields.has(name) || relations.get(name)?.write !== undefined) return true;
  const appFields = inputFields(options.schemas?.update, table)?.shape;
  return appFields ? Object.hasOwn(appFields, name) : writable.has(name);
}

async function parseDifferences(call: Call, updates: UpdateTarget[]): Promise<ParsedRow[]> {
  const { table, fields, relations, linkFields, options } = call.resource;
  const appSchema = options.schemas?.update;
  const isWritten = (name: string) => isWrittenByUpdate(call.resource, name);
  const reads = await rowsAsRead(call, updates);
  const rows = reads.map((read) => read?.result);
  await refuseOtherParent(call, updates, rows);

  const unchanged = updates.map(({ data, isSentBack }, index) => {
    const row = rows[index];
    if (!row || !isPlainObject(data) || (appSchema && !isSentBack)) return [];
    return Object.keys(data).filter(
      (name) => fields.has(name) && isWritten(name) && asSent(data[name]) === asSent(row[name]),
    );
  });
  // A read gives no value for a write-only field, so its box starts empty, and an empty one has not been touched.
  const blanks = updates.map(({ data, isSentBack }, index) => {
    if (!isSentBack || !isPlainObject(data)) return [];
    const isRead = (name: string) => (rows[index] ? rows[index][name] !== undefined : fields.has(name));
    const isField = (name: string) => isWritten(name) && !linkFields.has(name) && !relations.has(name);
    return Object.keys(data).filter((name) => data[name] === '' && isField(name) && !isRead(name));
  });
  const inputs = updates.map((update, index): DataInput => {
    const { data, isSentBack, adjusting } = update;
    const isAdjusted = (name: string) => (adjusting?.increment?.[name] ?? adjusting?.merge?.[name]) !== undefined;
    const isReturned = (name: string) =>
      fields.has(name) || relations.has(name) || Object.hasOwn(rows[index] ?? {}, name);
    // The user's schema may require a field, or compare two, so it gets the unchanged ones too.
    const isKept = (name: string) =>
      !(isSentBack && isReturned(name) && !isWritten(name)) &&
      ((appSchema && !isAdjusted(name)) || !unchanged[index]?.includes(name));
    return { ...inputOf(update), data: isPlainObject(data) ? pick(data, isKept) : data };
  });
  const parsed = await parseWithoutBlanks(call, inputs, blanks);
  for (const [index, row] of appSchema ? parsed.entries() : []) {
    const isAdjusted = (name: string) => name in { ...row.adjustments?.increment, ...row.adjustments?.merge };
    const untouched = [...(unchanged[index] ?? []), ...(blanks[index] ?? [])];
    row.unchanged = untouched.filter((name) => !row.assigned.includes(name) && !isAdjusted(name));
    for (const name of row.unchanged) delete row.values[primaryName(table, name)];
  }
  // There are no reads if `afterFind` has taken a row out, which is then to be reported as missing.
  for (const [index, read] of table.lockTime ? reads.entries() : []) {
    const { data, dataPath: path, isSentBack } = updates[index] as UpdateTarget;
    const row = parsed[index] as ParsedRow;
    if (isSentBack) row.lockTime = expectedLockTime(call.resource, { data: data as Values, path, read });
  }
  return parsed;
}

/** The app's schema is given the blank fields only if it requires one, since it may refuse or hash an empty text. */
async function parseWithoutBlanks(call: Call, inputs: DataInput[], blanks: string[][]): Promise<ParsedRow[]> {
  const withoutBlanks = inputs.map((input, index) => {
    const names = blanks[index] ?? [];
    return names.length > 0 ? { ...input, data: pick(input.data as Values, (name) => !names.includes(name)) } : input;
  });
  try {
    return await parseRows(call, 'update', withoutBlanks);
  } catch (error) {
    const blankPaths = inputs.flatMap(({ path }, index) => (blanks[index] ?? []).map((name) => `${path}.${name}`));
    const requiresBlank = error instanceof CrudError && error.fields.some(({ path }) => blankPaths.includes(path));
    if (!requiresBlank) throw error;
    return parseRows(call, 'update', inputs);
  }
}

/** What `get` would give for each row that it finds, and what it has selected. */
async function rowsAsRead(call: Call, updates: UpdateTarget[]) {
  const { resource } = call;
  const { table } = resource;
  const shape = shapeAsRead(
    resource,
    updates.map(({ data }) => data),
  );
  const tuples = updates.map(({ key }) => key);
  const condition = await call.build((rowConditions) => rowConditions.rows(resource, updates[0]?.deleted));
  const stored = await lookUp(call, table, {
    columns: table.key,
    tuples,
    list: withLockTime(table, await selectListOf(call, shape)),
    condition,
  });
  const found = stored.filter((row) => row !== undefined);
  const rows = await results(call, shape, found);
  // An `afterFind` hook has taken a row out, and the write will not find it.
  if (rows.length < found.length) return [];
  const byStored = new Map(found.map((row, index) => [row, { result: rows[index] as Values, stored: row }]));
  return stored.map((row) => row && byStored.get(row));
}
