/** The tRPC code that carries each error code. */
export const trpcCodes = {
  VALIDATION: 'BAD_REQUEST',
  INVALID_CURSOR: 'BAD_REQUEST',
  LIMIT_EXCEEDED: 'BAD_REQUEST',
  NOT_FOUND: 'NOT_FOUND',
  OUT_OF_SCOPE: 'FORBIDDEN',
  UNIQUE_VIOLATION: 'CONFLICT',
  FOREIGN_KEY_VIOLATION: 'CONFLICT',
  STALE_VERSION: 'CONFLICT',
  MULTIPLE_RESULTS: 'CONFLICT',
  LOCK_TIMEOUT: 'CONFLICT',
  SERIALIZATION_FAILURE: 'CONFLICT',
  TIMEOUT: 'TIMEOUT',
  UNAVAILABLE: 'SERVICE_UNAVAILABLE',
  INTERNAL: 'INTERNAL_SERVER_ERROR',
} as const;

/** Why a call failed. */
export type CrudErrorCode = keyof typeof trpcCodes;

/** A problem with one part of a call's input. */
export interface FieldError {
  /** The dotted path into the input: `data.email`, `data.3.email`, `where.views.gte`. */
  path: string;
  message: string;
}

/** What a client finds in `error.data.crud` when the server uses `crudErrorFormatter`. */
export interface CrudErrorData {
  status: 'FAIL';
  errorCode: CrudErrorCode;
  message: string;
  fields: FieldError[];
}
