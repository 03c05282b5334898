import type { CrudErrorData } from '../errors/codes.js';

/**
 * The code and field errors of a failed call. It is `undefined` for any other error, such as a lost connection, and
 * whenever the server does not use `crudErrorFormatter`.
 *
 * @example
 * if (getCrudError(error)?.errorCode === 'STALE_VERSION') showConflict();
 */
export function getCrudError(error: unknown): CrudErrorData | undefined {
  // Goes by shape: `instanceof` would need @trpc/client at run time, and fails across two copies of it.
  const crud = (error as { data?: { crud?: CrudErrorData } } | null | undefined)?.data?.crud;
  return crud?.status === 'FAIL' && Array.isArray(crud.fields) ? crud : undefined;
}
