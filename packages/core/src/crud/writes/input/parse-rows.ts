import { fieldError } from '../../../errors/crud-error.js';
import { primaryName, type Table } from '../../../model/table.js';
import { type DbRow, fromSelected } from '../../../query/selection.js';
import type { RelationInfo } from '../../../resource/entity.js';
import { traitsOf } from '../../../resource/procedures.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import { linkedNames, type NestedWrite, splitNested } from '../../../schema/data/nested.js';
import { type DataParser, dataParser, type ParsedRow, type WriteMode } from '../../../schema/data/row-data.js';
import type { Values } from '../../../util/objects.js';
import { isPlainObject, pick } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import {
  askAssignment,
  merged,
  NOTHING_ASSIGNED,
  refuseContradictions,
  valuesOf,
  withoutRepeated,
} from './assigned.js';
import { type Adjusting, withAdjustments } from './increment-and-merge.js';

const parsers = new WeakMap<ResourceInfo, Map<string, DataParser>>();

function parserFor(resource: ResourceInfo, mode: WriteMode, assigned: string[]): DataParser {
  const known = parsers.get(resource) ?? new Map<string, DataParser>();
  const key = [mode, ...assigned].join();
  const parser = known.get(key) ?? dataParser(resource, mode, assigned);
  parsers.set(resource, known.set(key, parser));
  return parser;
}

/** One row's `data`, and where it is in the input. */
export interface DataInput {
  path: string;
  data: unknown;
  /** Whether it holds the row's own key, and so is a row that was read. */
  isSentBack?: boolean;
  adjusting?: Adjusting;
  /** Of a new child: the row that it will refer to. */
  parentRow?: DbRow;
}

/** Parses the `data` of each row, and merges in what the server sets. */
export async function parseRows(call: Call, mode: WriteMode, inputs: DataInput[]): Promise<ParsedRow[]> {
  const { resource, operation } = call;
  const { table, policy } = resource;
  const args = { ctx: call.options.ctx, operation };
  const always = policy.assign.length > 0 ? await askAssignment(resource, 'assign', args) : NOTHING_ASSIGNED;
  const assignsOnCreate = policy.assignOnCreate.length > 0;
  const linked = call.parent ? linkedNames(call.parent.relation) : [];
  const closed = new Set([...Object.keys(valuesOf(always)), ...linked]);
  if (assignsOnCreate && mode === 'update') {
    // Only a call tells which fields it sets, and an update must refuse them.
    const onCreate = await askAssignment(resource, 'assignOnCreate', { ...args, operation: 'create' });
    for (const name of Object.keys(valuesOf(onCreate))) closed.add(name);
  }
  const usualParser = parserFor(resource, mode, [...closed]);
  const assignsEachRow = assignsOnCreate && mode !== 'update';
  const nestedMode = isInUpsert(call) ? 'upsert' : mode;

  const rows: ParsedRow[] = [];
  for (const { path, data, isSentBack, adjusting, parentRow } of inputs) {
    const { columnData, nested } = splitNested(resource, data, { mode: nestedMode, path, isSentBack });
    const assignment = assignsEachRow ? merged(always, await askAssignment(resource, 'assignOnCreate', args)) : always;
    const assignedValues = valuesOf(assignment);
    const reserved = [...new Set([...closed, ...Object.keys(assignedValues)])];
    const assigned = [...reserved, ...createdKeys(resource, nested, { columnData, isSentBack, mode, reserved })];
    const isClients = (name: string) => !(resource.fields.has(name) && assigned.includes(primaryName(table, name)));
    const sent = isSentBack
      ? pick(columnData as Values, isClients)
      : withoutRepeated(table, columnData, assignment, path);

    const parse = assigned.length === closed.size ? usualParser : parserFor(resource, mode, assigned);
    const parsed = parse(sent, path);
    const row = parsed instanceof Promise ? await parsed : parsed;
    Object.assign(row.values, assignedValues);
    if (mode === 'update') for (const name of linked) delete row.values[name];
    else if (call.parent) tieToParent(row, { table, relation: call.parent.relation, parentRow, assignedValues });
    row.assigned = assigned;
    row.nested = nested;
    if (assignsEachRow) row.onConflict = valuesOf(always);
    rows.push(adjusting ? withAdjustments(resource, row, { ...adjusting, sent: sent as Values, parse }) : row);
  }
  return rows;
}

interface Tie {
  table: Table;
  relation: RelationInfo;
  parentRow?: DbRow;
  assignedValues: Values;
}

/** Gives a new related row the values of the association's scope, and its parent's key. */
function tieToParent(row: ParsedRow, { table, relation, parentRow, assignedValues }: Tie): void {
  const { fixed, parentKey, relatedKey } = relation;
  const linked = linkedNames(relation);
  const foreignKey = parentRow ? { [relatedKey.name]: fromSelected(parentKey, parentRow[parentKey.name]) } : {};
  const ties = { ...pick({ ...fixed } as Values, (name) => linked.includes(name)), ...foreignKey };
  refuseContradictions(table, ties, assignedValues, row.path);
  Object.assign(row.values, ties);
  Object.assign(row.sent, foreignKey);
}

const isInUpsert = ({ operation, parent }: Call): boolean =>
  parent ? isInUpsert(parent.call) : traitsOf(operation).data === 'upsert';

/** The foreign keys that will point at rows which this one's nested writes create. */
function createdKeys(
  { table }: ResourceInfo,
  nested: NestedWrite[],
  {
    columnData,
    isSentBack,
    mode,
    reserved,
  }: { columnData: unknown; isSentBack?: boolean; mode: WriteMode; reserved: string[] },
): string[] {
  return nested.flatMap(({ relation: { kind, parentKey }, path }) => {
    if (kind !== 'belongsTo') return [];
    if (reserved.includes(parentKey.name) || (mode === 'update' && table.key.includes(parentKey)))
      throw fieldError('VALIDATION', path, 'The key that would point at the new row cannot be changed');
    if (!isSentBack && isPlainObject(columnData) && columnData[parentKey.name] !== undefined)
      throw fieldError('VALIDATION', path, `Give "${parentKey.name}" or a row to create, not both`);
    return parentKey.name;
  });
}

export const eachRow = (data: unknown[]): DataInput[] =>
  data.map((row, index) => ({ path: `data.${index}`, data: row }));
