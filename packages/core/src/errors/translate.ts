import type { TRPCError } from '@trpc/server';
import { BaseError, ConnectionError, OptimisticLockError, ValidationError } from 'sequelize';
import type { FieldError } from './codes.js';
import { CrudError, fieldsError } from './crud-error.js';
import { meaningOf } from './sqlstates.js';

/** The parts of a `pg` error that are read here. */
export interface DriverError extends Error {
  code?: string;
  detail?: string;
  column?: string;
  constraint?: string;
}

/** What a write knows of its rows, so that a failure can point into the input. */
export interface Blame {
  /** Where the validators' message about an attribute belongs; nowhere if the attribute is hidden. */
  attribute(name: string | null, value: unknown): string | undefined;
  /** The visible fields that the database complains of, and a better code or message if there is one. */
  statement(error: DriverError): { paths: string[]; message?: string; notFound?: boolean };
}

export const staleVersion = 'The row has changed since this version was read';
export const missingRelated = 'No related row has this key';

/** By name, as tRPC itself checks: an app can load more than one copy of the class. */
export const isTRPCError = (error: unknown): error is TRPCError => error instanceof Error && error.name === 'TRPCError';

/** The `pg` error behind a Sequelize error, or behind an error caused by one. */
export function driverError(error: unknown): DriverError | undefined {
  if (isTRPCError(error)) return driverError(error.cause);
  return error instanceof BaseError && 'original' in error && error.original instanceof Error && 'sql' in error.original
    ? error.original
    : undefined;
}

/** Turns anything that an operation throws into an error fit for a client. A `TRPCError` is already one. */
export function translate(error: unknown, blame?: Blame): TRPCError {
  if (isTRPCError(error)) return error;
  const cause = { cause: error };
  if (error instanceof ConnectionError) return new CrudError('UNAVAILABLE', 'The database is unavailable', cause);
  if (error instanceof OptimisticLockError) return new CrudError('STALE_VERSION', staleVersion, cause);

  const driver = driverError(error) ?? setupError(error);
  if (!driver && error instanceof ValidationError) return fromValidators(error, blame);
  const meaning = driver && meaningOf(driver);
  if (!meaning) return new CrudError('INTERNAL', 'Internal error', cause);

  const found = blame?.statement(driver);
  const [code, message] = found?.notFound ? (['NOT_FOUND', missingRelated] as const) : meaning;
  const text = found?.message ?? message;
  if (!found?.paths.length) return new CrudError(code, text, cause);
  return fieldsError(
    code,
    found.paths.map((path) => ({ path, message: text })),
    error,
  );
}

/** Sequelize does not wrap what `pg` throws while a new connection is being set up. */
function setupError(error: unknown): DriverError | undefined {
  if (!(error instanceof Error)) return undefined;
  const { severity, syscall } = error as { severity?: string; syscall?: string };
  const isLoss = severity === 'FATAL' || syscall === 'read' || syscall === 'write';
  return isLoss || (!('code' in error) && meaningOf(error)) ? error : undefined;
}

function fromValidators(error: ValidationError, blame?: Blame): TRPCError {
  // A validator that runs a query can fail for the query's reasons, which are not the value's fault or the client's to read.
  const thrown = error.errors.map((item) => (item as { original?: unknown }).original);
  const fault = thrown.find((cause) => cause instanceof ConnectionError || driverError(cause));
  if (fault) return translate(fault);
  if (error.errors.length === 0) return new CrudError('VALIDATION', error.message, { cause: error });
  const fields = error.errors.flatMap((item): FieldError[] => {
    const path = blame?.attribute(item.path, item.value);
    return path === undefined ? [] : [{ path, message: item.message }];
  });
  return fields.length > 0
    ? fieldsError('VALIDATION', fields, error)
    : new CrudError('VALIDATION', 'The row is not valid', { cause: error });
}
