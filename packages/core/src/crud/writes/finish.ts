import type { Transaction } from 'sequelize';
import { CrudError, fieldError } from '../../errors/crud-error.js';
import { TRUE } from '../../model/sql.js';
import { type Stored, selecting, storedList } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import type { RowData } from '../../schema/data.js';
import { limitExceeded } from '../../schema/size.js';
import type { Call } from '../call.js';
import { mayFail, results } from '../results/results.js';
import type { Shape } from '../results/shape.js';
import { lookUp } from '../store/lookup.js';
import { inTurn } from './in-turn.js';
import { changeLinks } from './links.js';

/** A row that has been inserted or updated in the transaction. */
export interface Written {
  key: Tuple;
  data: Pick<RowData, 'path' | 'links'>;
}

/** Whether nothing follows the statement that writes these rows, so that its RETURNING can be the result. */
export function isDirect(call: Call, rows: RowData[]): boolean {
  return call.gate.of(call.resource).policy === TRUE && rows.every(({ links }) => links.length === 0);
}

/** Runs such a write. One row needs no transaction, unless making its result might fail or the app has one to protect. */
export function directly<T>(
  call: Call,
  { shape, count }: { shape: Shape; count: number },
  write: () => Promise<T>,
): Promise<T> {
  return count === 1 && !call.frame && !mayFail(call, shape) ? write() : inTurn(call, count, write);
}

/** The results for written rows. One that an `afterFind` hook takes out is not the caller's to write. */
export async function writtenResults(call: Call, shape: Shape, rows: Stored[]): Promise<unknown[]> {
  const finished = await results(call, shape, rows);
  if (finished.length < rows.length) throw outOfScope('data');
  return finished;
}

/** Ends every write in a transaction: sets the links, checks the scope, and with a shape reads the results. */
export async function finishWrite(
  call: Call,
  written: Written[],
  { shape, transaction }: { shape?: Shape; transaction: Transaction },
): Promise<unknown[]> {
  await setLinks(call, written, transaction);
  const { policy } = call.gate.of(call.resource);
  if (!shape && policy === TRUE) return [];

  const list = `${shape?.list ?? '1'}, ${policy} AS "~allowed"`;
  const rows = await reread(call, written, list);
  const escaped = written[rows.findIndex((row) => row['~allowed'] !== true)];
  if (escaped) throw outOfScope(escaped.data.path);
  return shape ? writtenResults(call, shape, rows) : [];
}

const outOfScope = (path: string) =>
  fieldError('OUT_OF_SCOPE', path, 'The row would be outside the scope of this call');

/** The rows as they are now, with whatever defaults, triggers and hooks have done to them. */
export async function reread(call: Call, written: Pick<Written, 'key'>[], list: string): Promise<Stored[]> {
  const { table } = call.resource;
  const rows = await lookUp(call, table, { columns: table.key, tuples: written.map(({ key }) => key), list });
  if (rows.every((row) => row !== undefined)) return rows;
  throw new CrudError('INTERNAL', `A written ${table.name} cannot be found again by its key`);
}

async function setLinks(call: Call, written: Written[], transaction: Transaction): Promise<void> {
  const linking = written.filter(({ data }) => data.links.length > 0);
  if (linking.length === 0) return;
  const relations = [...call.resource.linkFields];
  const sides = selecting(
    [],
    relations.map(([, relation]) => relation.parentKey),
  );
  const parents = await reread(call, linking, storedList(call.resource.table, sides));
  for (const [field, relation] of relations) {
    const changes = linking.flatMap(({ data }, index) =>
      data.links
        .filter(([linked]) => linked === relation)
        .map(([, ids]) => ({ parent: parents[index] as Stored, ids, path: `${data.path}.${field}` })),
    );
    const { limits } = call.resource;
    // Each list is within `maxBulkRows`, but a thousand lists of a thousand ids would be a million links.
    if (changes.length > 1 && changes.reduce((sum, { ids }) => sum + ids.length, 0) > limits.maxIncludedRows) {
      throw limitExceeded(limits, 'maxIncludedRows', field);
    }
    if (changes.length > 0) await changeLinks(call, relation, { mode: 'set', changes, transaction });
  }
}
