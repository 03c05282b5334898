// The columns of a row that a nested `create` of a `belongsTo` sets, and that nothing else may then set otherwise.
import { textOf } from '../../../column-types/column-types.js';
import { fieldError } from '../../../errors/crud-error.js';
import type { ResourceInfo } from '../../../resource/resource.js';
import type { NestedWrite } from '../../../schema/data/nested.js';
import type { WriteMode } from '../../../schema/data/row-data.js';
import type { Values } from '../../../util/objects.js';
import { isPlainObject } from '../../../util/objects.js';

interface RowInput {
  columnData: unknown;
  isSentBack?: boolean;
  /** The fields that are not the client's to choose, and what the server assigns. */
  server: { mode: WriteMode; reserved: string[]; values: Values };
}

const CANNOT_CHANGE = 'The key that would point at the new row cannot be changed';

/** The foreign keys that will point at rows which this one's nested writes create, and the columns of their `when`. */
export function createdKeys(resource: ResourceInfo, nested: NestedWrite[], input: RowInput): string[] {
  const { columnData, isSentBack, server } = input;
  const creates = nested.filter(({ relation }) => relation.kind === 'belongsTo');
  const sent = !isSentBack && isPlainObject(columnData) ? columnData : {};
  return creates.flatMap((write) => {
    const { relation, path } = write;
    const { parentKey } = relation;
    if (
      server.reserved.includes(parentKey.name) ||
      (server.mode === 'update' && resource.table.key.includes(parentKey))
    )
      throw fieldError('VALIDATION', path, CANNOT_CHANGE);
    if (sent[parentKey.name] !== undefined)
      throw fieldError('VALIDATION', path, `Give "${parentKey.name}" or a row to create, not both`);
    const first = creates.find((other) => other.relation.parentKey === parentKey) ?? write;
    if (first !== write)
      throw fieldError(
        'VALIDATION',
        path,
        `"${parentKey.name}" can point at one row, and "${first.relation.name}" creates one too`,
      );
    return [parentKey.name, ...createdDiscriminators(resource, write, { sent, server })];
  });
}

/** The client or the server may give such a column too, with the same value. It is then parsed as usual. */
function createdDiscriminators(
  { table }: ResourceInfo,
  { relation, path }: NestedWrite,
  { sent, server }: { sent: Values; server: RowInput['server'] },
): string[] {
  return relation.when.flatMap(({ column, value, text }) => {
    const { name, type } = column;
    const isSame = (given: unknown) => given !== undefined && textOf(type, given) === text;
    if (server.mode === 'update' && table.key.includes(column)) throw fieldError('VALIDATION', path, CANNOT_CHANGE);
    if (server.reserved.includes(name)) {
      if (!isSame(server.values[name])) throw fieldError('VALIDATION', path, CANNOT_CHANGE);
      return [];
    }
    if (sent[name] === undefined) return name;
    if (sent[name] === value) return [];
    throw fieldError(
      'VALIDATION',
      path,
      `This sets "${name}" to ${JSON.stringify(value)}, so data cannot give it another value`,
    );
  });
}
