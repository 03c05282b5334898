// The errors about which rows a call has found or written.
import { CrudError, fieldError } from '../errors/crud-error.js';
import type { Table } from '../model/table.js';

/** The one error for a row that is missing and for one that is outside the scope, which must look the same. */
export function notFound(table: Table, path?: string): CrudError {
  const message = `${table.name} not found`;
  return path ? fieldError('NOT_FOUND', path, message) : new CrudError('NOT_FOUND', message);
}

export const multipleResults = ({ name }: Table) => new CrudError('MULTIPLE_RESULTS', `More than one ${name} matches`);

/** A row policy or a trigger has kept a row as it was, with no error of its own. */
export function notAllowed({ name }: Table, verb: 'change' | 'delete', path?: string): CrudError {
  const message = `The database does not let this call ${verb} that ${name}`;
  return path ? fieldError('OUT_OF_SCOPE', path, message) : new CrudError('OUT_OF_SCOPE', message);
}

/** The call may read the row, which is outside its `writeScope`. */
export function notWritable({ name }: Table, path?: string): CrudError {
  const message = `This call may not change that ${name}`;
  return path ? fieldError('OUT_OF_SCOPE', path, message) : new CrudError('OUT_OF_SCOPE', message);
}

export const skippedInsert = ({ name }: Table) =>
  new CrudError('INTERNAL', `A trigger has skipped the insert of a ${name}`);
