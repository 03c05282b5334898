import type { Transaction } from 'sequelize';
import { keyOf, type Stored } from '../../query/selection.js';
import type { RowData } from '../../schema/data.js';
import type { UpdateInput, UpdateManyInput } from '../../schema/inputs.js';
import type { Filter } from '../../schema/where.js';
import type { Call } from '../call.js';
import { notFound } from '../not-found.js';
import { resultShape, type Shape } from '../results/shape.js';
import { type Draft, editable, setValues } from '../store/draft.js';
import { saveDraft } from '../store/insert.js';
import { clearRelations, readData } from './data.js';
import { finishWrite } from './finish.js';
import { checkReferences } from './references.js';
import { lockTargets, planMatching, type Target } from './targets.js';

/** A locked row and the change to make to it. */
export interface Change {
  row: Stored;
  data: RowData;
  /** Whether the caller named a version, which this write then uses up even if it changes nothing else. */
  versioned?: boolean;
}

export async function update(call: Call, input: UpdateInput): Promise<unknown> {
  const rows = await readData(call, 'update', [['data', input.data]]);
  const [row] = await updateTargets(call, [input], { rows, shape: resultShape(call.resource, input) });
  return row;
}

export async function updateMany(call: Call, input: UpdateManyInput): Promise<{ count: number }> {
  if (!input.rows) return updateMatching(call, input.where as Filter, input.data);
  const targets = input.rows.map((row, index) => ({ ...row, path: `rows.${index}` }));
  const rows = await readData(
    call,
    'update',
    targets.map(({ path, data }) => [`${path}.data`, data]),
  );
  if (rows.length > 0) await updateTargets(call, targets, { rows });
  return { count: rows.length };
}

async function updateTargets(call: Call, targets: Target[], { rows, shape }: { rows: RowData[]; shape?: Shape }) {
  await clearRelations(call, shape, rows);
  return call.atomically(async (transaction) => {
    const locked = await lockTargets(call, targets, { lock: 'NO KEY UPDATE' });
    const changes = locked.map((row, index) => ({
      row,
      data: rows[index] as RowData,
      versioned: targets[index]?.version !== undefined,
    }));
    return applyChanges(call, changes, { shape, transaction });
  });
}

async function updateMatching(call: Call, where: Filter, input: unknown): Promise<{ count: number }> {
  const rows = await readData(call, 'update', [['data', input]]);
  const data = rows[0] as RowData;
  const lock = await planMatching(call, where, 'NO KEY UPDATE');
  await clearRelations(call, undefined, rows);
  return call.atomically(async (transaction) => {
    const locked = await lock();
    await applyChanges(
      call,
      locked.map((row) => ({ row, data })),
      { transaction },
    );
    return { count: locked.length };
  });
}

async function applyChanges(call: Call, changes: Change[], finish: { shape?: Shape; transaction: Transaction }) {
  const drafts = await draftChanges(call, changes);
  await checkReferences(call, drafts);
  for (const draft of drafts) await saveDraft(call, draft, finish.transaction);
  const written = changes.map(({ row, data }) => ({ key: keyOf(call.resource.table, row), data }));
  return finishWrite(call, written, finish);
}

/** The rows as instances, with the changes set on them. */
export async function draftChanges(call: Call, changes: Change[]): Promise<Draft[]> {
  const { table } = call.resource;
  const instances = await editable(
    call,
    table,
    changes.map(({ row }) => row),
  );
  return changes.map(({ data, versioned }, index) => {
    const instance = instances[index];
    if (!instance) throw notFound(table);
    const draft = { instance, path: data.path, assigned: data.assigned };
    setValues(table, draft, data.values);
    // New links are a change to the row as far as a stale form is concerned.
    if (table.version && (versioned || data.links.length > 0)) instance.changed(table.version.name as never, true);
    return draft;
  });
}
