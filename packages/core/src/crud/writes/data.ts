import type { Relation } from '../../model/entity.js';
import type { Values } from '../../model/internals.js';
import type { Resource } from '../../model/resource.js';
import { type DataParser, dataParser, type RowData, type WriteMode } from '../../schema/data.js';
import type { Call } from '../call.js';
import { checkedAssignment } from '../policy.js';
import { relationsIn, type Shape } from '../results/shape.js';

/** A write's rows, parsed, with what `assign` sets merged in. */
export interface WriteData {
  rows: RowData[];
  assigned: Values;
}

const parsers = new WeakMap<Resource, Map<string, DataParser>>();

function parserFor(resource: Resource, mode: WriteMode, assigned: string[]): DataParser {
  const known = parsers.get(resource) ?? new Map<string, DataParser>();
  const key = [mode, ...assigned].join();
  const parser = known.get(key) ?? dataParser(resource, mode, assigned);
  parsers.set(resource, known.set(key, parser));
  return parser;
}

/** Parses the `data` found at each path of the input. */
export async function readData(
  call: Call,
  mode: WriteMode,
  inputs: [path: string, data: unknown][],
): Promise<WriteData> {
  const { resource, operation } = call;
  const { assign } = resource.options;
  const assigned = assign ? checkedAssignment(resource.table, await assign({ ctx: call.options.ctx, operation })) : {};
  const parse = parserFor(resource, mode, Object.keys(assigned));
  const rows: RowData[] = [];
  for (const [path, data] of inputs) {
    const row = await parse(data, path);
    Object.assign(row.values, assigned);
    rows.push({ ...row, assigned: Object.keys(assigned) });
  }
  return { rows, assigned };
}

export const eachRow = (data: unknown[]): [string, unknown][] => data.map((row, index) => [`data.${index}`, row]);

/**
 * Clears the relations that a write will use before its transaction begins. A scope may run a query of
 * its own, and would otherwise need a second connection while the transaction holds the first.
 */
export async function clearRelations(call: Call, shape: Shape | undefined, rows: RowData[]): Promise<void> {
  const used = new Set<Relation>(shape ? relationsIn(shape) : []);
  for (const relation of call.resource.relations.values()) {
    const isWritten = ({ values, links }: RowData) =>
      (relation.kind === 'belongsTo' && relation.parentKey.name in values) ||
      links.some(([linked]) => linked === relation);
    if (rows.some(isWritten)) used.add(relation);
  }
  for (const relation of used) {
    await call.gate.clear(relation);
    if (relation.through) await call.gate.clear(relation.through);
  }
}
