import type { TRPCError } from '@trpc/server';
import {
  BaseError,
  ConnectionError,
  type Model,
  OptimisticLockError,
  ValidationError,
  type ValidationErrorItem,
} from 'sequelize';
import { processWide } from '../util/process-state.js';
import type { FieldError } from './codes.js';
import { CrudError, fieldsError } from './crud-error.js';
import { nameOf } from './model-name.js';
import { meaningOf, SqlState } from './sqlstates.js';
import { formMessage } from './validator-messages.js';

/** The parts of a `pg` error that are read here. */
export interface DriverError extends Error {
  code?: string;
  detail?: string;
  column?: string;
  constraint?: string;
  dataType?: string;
  file?: string;
  where?: string;
  parameters?: unknown[];
}

/** What a write knows of its rows, so that a failure can point into the input. */
export interface Locator {
  /** Where the validators' message about an attribute belongs; nowhere if the attribute is hidden. */
  attribute(name: string | null, value: unknown): string | undefined;
  /** The visible fields that the database complains of, and a better code or message if there is one. */
  statement(error: DriverError): { paths: string[]; message?: string; notFound?: boolean };
}

export const staleVersion = 'The row has changed since this version was read';
export const missingRelated = 'No related row has this key';

/** The errors that have ended a connection to the database. Any other socket's errors look just the same. */
export const connectionLosses = processWide('connectionLosses', () => new WeakSet<object>());
/** The `pg` errors of the library's own statements, as against those of the app's queries. */
export const libraryFailures = processWide('ownFailures', () => new WeakSet<object>());

/** By name, as tRPC itself checks: an app can load more than one copy of the class. */
export const isTRPCError = (error: unknown): error is TRPCError => error instanceof Error && error.name === 'TRPCError';

/** The `pg` error behind a Sequelize error, or behind an error caused by one. */
export function driverError(error: unknown): DriverError | undefined {
  if (isTRPCError(error)) return driverError(error.cause);
  if (!(error instanceof BaseError && 'original' in error)) return undefined;
  const { original } = error;
  return original instanceof Error && 'sql' in original ? original : undefined;
}

/** The SQLSTATE behind an error, or `''` if it does not come from PostgreSQL. */
export const sqlState = (error: unknown): string => driverError(error)?.code ?? '';

export const internalError = (cause: unknown) => new CrudError('INTERNAL', 'Internal error', { cause });

/** Turns anything that an operation throws into an error fit for a client. */
export const translate = (error: unknown): TRPCError => explain(error) ?? internalError(error);

/** What an error means to a client, if the library can tell. Only a write has a `locator`. A `TRPCError` speaks for itself. */
export function explain(error: unknown, locator?: Locator): TRPCError | undefined {
  if (isTRPCError(error)) return error;
  const cause = { cause: error };
  if (error instanceof ConnectionError) return new CrudError('UNAVAILABLE', 'The database is unavailable', cause);
  if (error instanceof OptimisticLockError) return new CrudError('STALE_VERSION', staleVersion, cause);

  const driver = driverError(error) ?? setupError(error);
  if (!driver) return error instanceof ValidationError ? fromValidators(error, locator) : undefined;
  return fromDriver(error, driver, locator);
}

const lacksUnaccent = (driver: DriverError): boolean =>
  driver.code === SqlState.undefinedFunction && libraryFailures.has(driver) && driver.message.includes('unaccent(');

function fromDriver(error: unknown, driver: DriverError, locator?: Locator): TRPCError | undefined {
  if (lacksUnaccent(driver)) {
    const message = 'This needs the unaccent extension, which the database lacks: run CREATE EXTENSION unaccent';
    return fieldsError('VALIDATION', [{ path: 'search.ignoreAccents', message }], error);
  }
  const meaning = meaningOf(driver, { inWrite: locator !== undefined });
  if (!meaning) return undefined;

  const found = locator?.statement(driver);
  const [code, message] = found?.notFound ? (['NOT_FOUND', missingRelated] as const) : meaning;
  const text = found?.message ?? message;
  if (!found?.paths.length) return new CrudError(code, text, { cause: error });
  return fieldsError(
    code,
    found.paths.map((path) => ({ path, message: text })),
    error,
  );
}

/** Sequelize does not wrap what `pg` throws while a new connection is being set up. */
function setupError(error: unknown): DriverError | undefined {
  if (!(error instanceof Error)) return undefined;
  const isLoss = connectionLosses.has(error) || (error as { severity?: string }).severity === 'FATAL';
  if (isLoss) return error;
  const isClosed = !('code' in error) && /is not queryable$|connection manager was closed/.test(error.message);
  return isClosed ? error : undefined;
}

function fromValidators(error: ValidationError, locator?: Locator): TRPCError {
  // A validator that runs a query can fail for the query's reasons, which are not the value's fault or the client's to read.
  const thrown = error.errors.map((item) => (item as { original?: unknown }).original);
  const fault = thrown.find((cause) => cause instanceof ConnectionError || driverError(cause));
  if (fault) return translate(fault);
  if (error.errors.length === 0) return new CrudError('VALIDATION', error.message, { cause: error });
  const fields = error.errors.flatMap((item): FieldError[] => {
    const path = locator?.attribute(item.path, item.value);
    if (path === undefined) return [];
    // Where the path does not name the attribute, as for a row that a hook writes, the message has to.
    return [{ path, message: path.endsWith(`.${item.path}`) ? formMessage(item) : messageOf(item) }];
  });
  return fields.length > 0
    ? fieldsError('VALIDATION', fields, error)
    : new CrudError('VALIDATION', 'The row is not valid', { cause: error });
}

/** Sequelize's stock message for a NULL starts with the name of the class. */
function messageOf({ message, instance, path }: ValidationErrorItem): string {
  const model = instance?.constructor as typeof Model | undefined;
  const rest = `.${path} cannot be null`;
  return model && message === model.name + rest ? nameOf(model) + rest : message;
}
