import { type TRPC_ERROR_CODE_KEY, TRPCError } from '@trpc/server';
import { driverError, internalError, isTRPCError, libraryFailures } from './translate.js';

const codesByStatus: Record<number, TRPC_ERROR_CODE_KEY> = {
  401: 'UNAUTHORIZED',
  402: 'PAYMENT_REQUIRED',
  403: 'FORBIDDEN',
  404: 'NOT_FOUND',
  405: 'METHOD_NOT_SUPPORTED',
  408: 'TIMEOUT',
  409: 'CONFLICT',
  412: 'PRECONDITION_FAILED',
  413: 'PAYLOAD_TOO_LARGE',
  415: 'UNSUPPORTED_MEDIA_TYPE',
  422: 'UNPROCESSABLE_CONTENT',
  428: 'PRECONDITION_REQUIRED',
  429: 'TOO_MANY_REQUESTS',
  499: 'CLIENT_CLOSED_REQUEST',
};

/** An error that the library cannot explain: what the app's `map` makes of it, what it says of itself, or `INTERNAL`. */
export async function fromAppError(error: unknown, map: (error: unknown) => unknown): Promise<TRPCError> {
  // The failure of a statement of ours quotes SQL, and a `map` that passes messages on must not get it.
  if (libraryFailures.has(driverError(error) ?? {})) return internalError(error);
  try {
    const mapped = await map(error);
    return isTRPCError(mapped) ? mapped : (exposed(error) ?? internalError(error));
  } catch (thrown) {
    return isTRPCError(thrown) ? thrown : internalError(new AggregateError([error, thrown], 'mapError has failed'));
  }
}

/** The convention of `http-errors`, Koa and Express for an error that is meant for the client. */
function exposed(error: unknown): TRPCError | undefined {
  const { expose, status, message } = (error ?? {}) as { expose?: unknown; status?: unknown; message?: unknown };
  if (expose !== true || typeof status !== 'number' || status < 400 || status > 499) return undefined;
  const code = codesByStatus[status] ?? 'BAD_REQUEST';
  return new TRPCError({ code, message: typeof message === 'string' ? message : code, cause: error });
}
