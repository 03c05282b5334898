import { z } from 'zod/v4';
import type { Envelope } from '../types/results/responses.js';

const status = z.literal('SUCCESS');
const count = z.int().nonnegative();
const filterAttributes = z.record(z.string(), z.array(z.object({ value: z.unknown(), count }))).optional();

/**
 * Wraps a custom procedure's result as the `envelope` option does.
 *
 * @example
 * respond({ id: 1 }, 'Published'); // { status: 'SUCCESS', message: 'Published', data: { id: 1 } }
 */
export function respond<TData>(data: TData, message = 'OK'): Envelope<TData> {
  return { status: 'SUCCESS', message, data };
}

/** The schema of what `respond` returns, for a procedure's `.output()`. */
export function responseSchema<TData extends z.ZodType>(data: TData) {
  return z.object({ status, message: z.string(), data });
}

/** The schema of an offset page of `row`s. */
export function offsetPageSchema<TRow extends z.ZodType>(row: TRow) {
  return z.object({
    status,
    paginationType: z.literal('offset'),
    data: z.array(row),
    filterAttributes,
    pagination: z.object({
      totalCount: count.nullable(),
      totalPages: count.nullable(),
      page: z.int().positive(),
      itemsPerPage: z.int().positive(),
      hasMore: z.boolean(),
    }),
  });
}

/** The schema of a cursor page of `row`s. */
export function cursorPageSchema<TRow extends z.ZodType>(row: TRow) {
  return z.object({
    status,
    paginationType: z.literal('cursor'),
    data: z.array(row),
    filterAttributes,
    pagination: z.object({
      nextCursor: z.string().nullable(),
      prevCursor: z.string().nullable(),
      totalCount: count.optional(),
      itemsPerPage: z.int().positive(),
      hasMore: z.boolean(),
    }),
  });
}

/** The schema of either kind of page, discriminated by `paginationType`. */
export function pageSchema<TRow extends z.ZodType>(row: TRow) {
  return z.discriminatedUnion('paginationType', [offsetPageSchema(row), cursorPageSchema(row)]);
}
