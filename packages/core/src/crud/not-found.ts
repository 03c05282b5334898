import { CrudError, fieldError } from '../errors/crud-error.js';
import type { Table } from '../model/table.js';

/** The one error for a row that is missing and for one that is out of bounds, which must look the same. */
export function notFound(table: Table, path?: string): CrudError {
  const message = `${table.name} not found`;
  return path ? fieldError('NOT_FOUND', path, message) : new CrudError('NOT_FOUND', message);
}
