import type { TRPCDefaultErrorShape, TRPCError } from '@trpc/server';
import type { CrudErrorData } from './codes.js';
import { CrudError } from './crud-error.js';

/** tRPC's default error shape, with `data.crud` when the failure is a `CrudError`. */
export interface CrudErrorShape extends TRPCDefaultErrorShape {
  data: TRPCDefaultErrorShape['data'] & { crud?: CrudErrorData };
}

/**
 * A tRPC error formatter that sends a `CrudError`'s code and fields to the client as `error.data.crud`.
 *
 * @example
 * const t = initTRPC.create({ errorFormatter: crudErrorFormatter });
 */
export function crudErrorFormatter({
  shape,
  error,
}: {
  shape: TRPCDefaultErrorShape;
  error: TRPCError;
}): CrudErrorShape {
  if (!(error instanceof CrudError)) return shape;
  const { errorCode, message, fields } = error;
  return { ...shape, data: { ...shape.data, crud: { status: 'FAIL', errorCode, message, fields } } };
}
