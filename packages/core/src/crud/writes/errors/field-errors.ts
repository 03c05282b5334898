import { CrudError } from '../../../errors/crud-error.js';
import { isFromPostGis, SqlState } from '../../../errors/sqlstates.js';
import { type DriverError, explain, type Locator, libraryFailures, sqlState } from '../../../errors/translate.js';
import type { Column } from '../../../model/column.js';
import { columnsIn, isOver } from '../../../model/uniques.js';
import { allRelations } from '../../../resource/entity.js';
import type { Call } from '../../call/call.js';
import { type ErrorSubject, isChanged, type PendingRow } from '../rows/pending-row.js';
import { failedRow, isQuoted, isSentAs, keyDetail, refusedParameter } from './failed-row.js';

/** Runs a step of a write, and points its failure at the row and the fields of the input that caused it. */
export async function withFieldErrors<T>(
  { resource }: Call,
  pendingRows: PendingRow[],
  step: () => Promise<T>,
): Promise<T> {
  try {
    return await step();
  } catch (error) {
    throw explain(error, locatorOf(pendingRows[0]?.subject ?? resource, pendingRows)) ?? error;
  }
}

const DEFERRABLE: string[] = [SqlState.foreignKeyViolation, SqlState.uniqueViolation, SqlState.exclusionViolation];

/** A deferred constraint fails at the commit, when no step is running. This gives its error the constraint's fields. */
export function pointedAtConstraint({ resource }: Call, error: unknown): unknown {
  if (!(error instanceof CrudError) || error.fields.length > 0 || !DEFERRABLE.includes(sqlState(error))) return error;
  return explain(error.cause, locatorOf(resource, [])) ?? error;
}

export const mayName = ({ fields, writable }: ErrorSubject, { name }: Column): boolean =>
  fields.has(name) || writable.has(name);

/** The columns of a constraint that its error names. A client cannot mend an assigned one, so any other comes first. */
export function culprits(resource: ErrorSubject, columns: Column[], assigned: string[] = []): Column[] {
  const named = columns.filter((column) => mayName(resource, column));
  const sent = named.filter(({ name }) => !assigned.includes(name));
  return sent.length > 0 ? sent : named;
}

function locatorOf(resource: ErrorSubject, pendingRows: PendingRow[]): Locator {
  const { table } = resource;
  // Where the row is not known, the list that it is in will do.
  const lists = new Set(pendingRows.map(({ path }) => path.replace(/\.\d+(\.data)?$/, '')));
  const [only = 'data'] = lists.size === 1 ? lists : [];
  const isNested = only !== 'data' && /\.(create|update|set|findOrCreate)$/.test(only);
  const listPath = isNested ? only : 'data';
  return {
    attribute(name, value) {
      // `typeValidation` refuses a value while the statement for all the rows is being written.
      const holds = ({ instance }: PendingRow) =>
        pendingRows.length === 1 || Object.is(instance.dataValues[name ?? ''], value);
      const path = pendingRows.find(holds)?.path ?? listPath;
      const column = table.columns.get(name ?? '');
      if (!column) return path;
      return mayName(resource, column) ? `${path}.${column.name}` : undefined;
    },
    statement(error) {
      // The columns of a hook's own query are another table's, whatever their names.
      const columns = libraryFailures.has(error) ? columnsOf(error, resource, pendingRows) : [];
      const pending =
        pendingRows.length === 1 ? pendingRows[0] : failedRow(error, { table, columns: columns ?? [], pendingRows });
      const named = culprits(resource, columns ?? [], pendingRows[0]?.assigned);
      const rowPath = pending?.path ?? listPath;
      // An error that is about all of `data` names no field.
      const wholeRowPaths = rowPath === 'data' ? [] : [rowPath];
      const paths = named.length > 0 ? named.map(({ name }) => `${rowPath}.${name}`) : wholeRowPaths;
      const isLink = allRelations(resource).some(
        ({ kind, parentKey }) => kind === 'belongsTo' && columns?.includes(parentKey),
      );
      return {
        paths,
        message: messageOf(error, resource, columns ?? []),
        notFound: error.code === SqlState.foreignKeyViolation && isLink,
      };
    },
  };
}

function columnsOf(error: DriverError, { table }: ErrorSubject, pendingRows: PendingRow[]): Column[] | undefined {
  const named = (names: string[]) =>
    names.flatMap((name) => table.stored.filter(({ catalogName }) => catalogName === name));
  if (error.column) return named([error.column]);
  const key = keyDetail(error)?.[1];
  // Unlike an index's detail, a foreign key's lists its columns without quotes.
  const foreignKey = table.catalog?.foreignKeys.find(({ columns }) => columns.join(', ') === key);
  if (foreignKey) return named(foreignKey.columns);
  if (key) return columnsIn(key, table.stored);
  const holding = (columns: Column[], holds: (pending: PendingRow, column: Column) => boolean) =>
    columns.filter((column) => pendingRows.some((pending) => isChanged(pending, column) && holds(pending, column)));

  const parameter = refusedParameter(error);
  const ofDomain = table.stored.filter(({ catalog }) => error.dataType && catalog?.type.domain === error.dataType);
  const sent = holding(ofDomain.length > 0 ? ofDomain : table.stored, (pending, column) =>
    isSentAs(parameter, pending, column),
  );
  if (ofDomain.length > 0) {
    if (sent.length > 0) return sent;
    return ofDomain.length === 1 ? ofDomain : holding(ofDomain, () => true);
  }
  if (error.constraint) {
    const check = table.catalog?.checks.find(({ name }) => name === error.constraint);
    return check?.columns.length === 1 ? named(check.columns) : [];
  }
  // PostGIS says nothing of where a shape is wrong.
  if (isFromPostGis(error))
    return holding(table.stored, (_, { catalog }) => /^geo(metry|graphy)$/.test(catalog?.type.name ?? ''));
  const quoted = holding(table.stored, (pending, column) => isQuoted(error, pending, column));
  return quoted.length > 0 ? quoted : sent;
}

function messageOf({ code, constraint }: DriverError, resource: ErrorSubject, columns: Column[]): string | undefined {
  const { table } = resource;
  if (code === SqlState.uniqueViolation) {
    return table.uniques.find((unique) => unique.message && isOver(unique, columns))?.message;
  }
  const hidden = table.stored.filter((column) => !mayName(resource, column));
  const squeezed = (name: string) => name.toLowerCase().replaceAll('_', '');
  const isTelling = hidden.some(({ field }) => squeezed(constraint ?? '').includes(squeezed(field)));
  return code === SqlState.checkViolation && constraint && !isTelling
    ? `The value fails the check "${constraint}"`
    : undefined;
}
