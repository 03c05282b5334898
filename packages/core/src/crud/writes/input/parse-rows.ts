import { primaryName, type Table } from '../../../model/table.js';
import { type DbRow, fromSelected } from '../../../query/selection.js';
import type { RelationInfo } from '../../../resource/entity.js';
import type { ProcedureName } from '../../../resource/procedures.js';
import { traitsOf } from '../../../resource/procedures.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import { linkedNames, splitNested } from '../../../schema/data/nested.js';
import { type DataParser, dataParser, type ParsedRow, type WriteMode } from '../../../schema/data/row-data.js';
import { cachePerOwner } from '../../../util/bounded-cache.js';
import type { Values } from '../../../util/objects.js';
import { isPlainObject, pick } from '../../../util/objects.js';
import type { Call } from '../../call/call.js';
import type { Assignment } from './assigned.js';
import { askAssignment, merged, NOTHING_ASSIGNED, refuseContradictions, valuesOf } from './assigned.js';
import { createdKeys } from './created-keys.js';
import { type Adjusting, withAdjustments } from './increment-and-merge.js';
import { withUpsertIncrement } from './upsert-increment.js';

/** An `assign` function may set other fields in each call. */
const parsersOf = cachePerOwner<ResourceInfo, DataParser>({ maxEntries: 256, maxBytes: 1_000_000 });

function parserFor(resource: ResourceInfo, mode: WriteMode, assigned: string[]): DataParser {
  const parsers = parsersOf(resource);
  const key = [mode, ...assigned].join();
  return parsers.get(key) ?? parsers.set(key, dataParser(resource, mode, assigned));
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
  const { assign, assignOnCreate } = resource.policy;
  const args = { ctx: call.options.ctx, operation };
  const always = assign.length > 0 ? await askAssignment(resource, 'assign', args) : NOTHING_ASSIGNED;
  const askOnCreate = (told: ProcedureName) => askAssignment(resource, 'assignOnCreate', { ...args, operation: told });
  // Only a call tells which fields it sets, and an update must refuse them.
  const setOnce = mode === 'update' && assignOnCreate.length > 0 ? await askOnCreate('create') : NOTHING_ASSIGNED;
  const assignsEachRow = mode !== 'update' && assignOnCreate.length > 0;
  const shared = serverSideOf(call, mode, { assignment: always, setOnce });

  const rows: ParsedRow[] = [];
  for (const input of inputs) {
    const assignment = assignsEachRow ? merged(always, await askOnCreate(operation)) : undefined;
    const server = assignment ? serverSideOf(call, mode, { assignment, setOnce }) : shared;
    const parsed = parseRow(call, input, server);
    const row = parsed instanceof Promise ? await parsed : parsed;
    if (assignment) row.onConflict = valuesOf(always);
    rows.push(row);
  }
  return rows;
}

interface Assignments {
  assignment: Assignment;
  /** In an update: what `assignOnCreate` would give a new row. */
  setOnce: Assignment;
}

/** What the server decides of a row. */
interface ServerSide extends Assignments {
  mode: WriteMode;
  values: Values;
  /** The fields that are not the client's to choose. */
  reserved: string[];
  /** Those of them that only a policy above reserves. The relation's crud takes them, and its schema may look at them. */
  inherited: string[];
  /** For data that has none of the reserved fields. */
  parse: DataParser;
}

function serverSideOf({ resource, parent }: Call, mode: WriteMode, { assignment, setOnce }: Assignments): ServerSide {
  const linked = parent ? linkedNames(parent.relation) : [];
  const { stated, inherited: above } = merged(assignment, setOnce);
  const closed = [...new Set([...Object.keys(stated), ...linked])];
  const inherited = Object.keys(above).filter((name) => !closed.includes(name));
  const reserved = [...closed, ...inherited];
  const parse = parserFor(resource, mode, reserved);
  return { mode, assignment, setOnce, values: valuesOf(assignment), reserved, inherited, parse };
}

/** A promise only where the app's own schema parses the row. */
function parseRow(call: Call, input: DataInput, server: ServerSide): ParsedRow | Promise<ParsedRow> {
  const { resource, parent } = call;
  const { table } = resource;
  const { path, isSentBack, adjusting, parentRow } = input;
  const { mode, reserved } = server;
  const { columnData, nested } = splitNested(resource, input.data, {
    mode: isInUpsert(call) ? 'upsert' : mode,
    path,
    isSentBack,
  });
  const assigned = [...reserved, ...createdKeys(resource, nested, { columnData, isSentBack, server })];
  const repeated = repeatedFields(table, { ...input, data: columnData }, server);
  const closed = assigned.filter((name) => !repeated.includes(name));
  const isReturnedOnly = (name: string) => resource.fields.has(name) && closed.includes(primaryName(table, name));
  const sent = isSentBack ? pick(columnData as Values, (name) => !isReturnedOnly(name)) : columnData;
  const isUsual = repeated.length === 0 && assigned.length === reserved.length;
  const parse = isUsual ? server.parse : parserFor(resource, mode, closed);

  const complete = (row: ParsedRow): ParsedRow => {
    for (const name of repeated) {
      delete row.values[name];
      delete row.sent[name];
    }
    Object.assign(row.values, server.values);
    if (parent) tieToParent(row, { table, relation: parent.relation, parentRow, server });
    row.assigned = assigned;
    row.nested = nested;
    if (!adjusting) return row;
    if (mode === 'update') return withAdjustments(resource, row, { ...adjusting, sent: sent as Values, parse });
    const parsers = { parseUpsert: parse, parseUpdate: parserFor(resource, 'update', closed) };
    return withUpsertIncrement(resource, row, { increment: adjusting.increment, sent: sent as Values, ...parsers });
  };
  const parsed = parse(sent, path);
  return parsed instanceof Promise ? parsed.then(complete) : complete(parsed);
}

/** The inherited fields that the client has sent too: in a row sent back, or else with the server's own value. */
function repeatedFields(
  table: Table,
  { data, isSentBack, path }: DataInput,
  { inherited, values }: ServerSide,
): string[] {
  if (inherited.length === 0 || !isPlainObject(data)) return [];
  const sent = pick(data, (name) => data[name] !== undefined && inherited.includes(primaryName(table, name)));
  const names = Object.keys(sent).map((name) => primaryName(table, name));
  if (isSentBack) return names;
  refuseContradictions(table, sent, values, path);
  return names.filter((name) => name in values);
}

interface Tie {
  table: Table;
  relation: RelationInfo;
  parentRow?: DbRow;
  server: ServerSide;
}

/** Gives a new related row the values of the association's scope, and its parent's key. An update leaves those alone. */
function tieToParent(row: ParsedRow, { table, relation, parentRow, server }: Tie): void {
  const { fixed, parentKey, relatedKey } = relation;
  const linked = linkedNames(relation);
  if (server.mode === 'update') {
    for (const name of linked) delete row.values[name];
    return;
  }
  const foreignKey = parentRow ? { [relatedKey.name]: fromSelected(parentKey, parentRow[parentKey.name]) } : {};
  const ties = { ...pick({ ...fixed } as Values, (name) => linked.includes(name)), ...foreignKey };
  // A router that gives its own rows no parent says nothing of their children.
  const { stated, inherited } = server.assignment;
  refuseContradictions(table, ties, { ...pick(inherited, (name) => inherited[name] !== null), ...stated }, row.path);
  Object.assign(row.values, ties);
  Object.assign(row.sent, foreignKey);
}

const isInUpsert = ({ operation, parent }: Call): boolean =>
  parent ? isInUpsert(parent.call) : traitsOf(operation).data === 'upsert';

export const eachRow = (data: unknown[], adjusting?: Adjusting): DataInput[] =>
  data.map((row, index) => ({ path: `data.${index}`, data: row, adjusting }));
