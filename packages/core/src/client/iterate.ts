import type { TRPCProcedureOptions } from '@trpc/client';
import type { AnyTRPCClientTypes } from '@trpc/server';
import type { WireInput } from '../types/api/router.js';
import type { CheckedInclude, IncludeInput } from '../types/inputs/includes.js';
import type { AnyResource } from '../types/model/resource.js';
import type { CallRow, Selection } from '../types/model/rows.js';
import type { AnySetup } from '../types/options/setup.js';
import type { Answer } from './types.js';

interface Rows<TRow> {
  data: TRow[];
  pagination: { nextCursor: string | null; itemsPerPage: number };
}

interface Pageable<TInput, TRow> {
  cursorPaginate: { query(input: TInput, options?: TRPCProcedureOptions): Promise<Rows<TRow>> };
}

/** The `maxItemsPerPage` of a router that sets none. */
const USUAL_MAX_ITEMS = 100;

/** A walk goes forward and yields only rows, so it has no use for these. */
type WalkInput<TInput> = Omit<Extract<TInput, object>, 'direction' | 'facets'>;

/**
 * Yields every row of a generated router that matches, fetching one cursor page at a time as the rows are used.
 * Without `itemsPerPage`, pages grow to 100 rows where the router allows it.
 * The router needs `cursorPaginate`. On a typed client, the rows follow `include` and `select`.
 *
 * @example
 * for await (const post of iterate(trpc.posts, { where: { status: 'live' } })) {
 *   console.log(post.title);
 * }
 */
export function iterate<
  TRoot extends AnyTRPCClientTypes,
  R extends AnyResource,
  S extends AnySetup,
  const I extends CheckedInclude<R, I> | undefined = never,
  const TSelect extends Selection<R> = never,
>(
  router: { cursorPaginate: { '~types': { root: TRoot; resource: R; setup: S } } },
  input?: NoInfer<WalkInput<WireInput<R, S, 'cursorPaginate'>>> & IncludeInput<I> & { select?: TSelect },
  options?: TRPCProcedureOptions,
): AsyncGenerator<Awaited<Answer<TRoot, CallRow<R, I, TSelect>>>, void, undefined>;
export function iterate<TInput, TRow>(
  router: Pageable<TInput, TRow> & { cursorPaginate: { '~types'?: undefined } },
  input?: NoInfer<WalkInput<TInput>>,
  options?: TRPCProcedureOptions,
): AsyncGenerator<TRow, void, undefined>;
export async function* iterate(router: object, input?: object, options?: TRPCProcedureOptions) {
  // A plain client and a typed one are the same object.
  const { cursorPaginate } = router as Pageable<object, unknown>;
  let page = await cursorPaginate.query({ ...input }, options);
  yield* page.data;

  // A larger page is several of the first one's size, so going back to that size gives the pages of a plain walk.
  const { itemsPerPage } = page.pagination;
  const isSizeGiven = (input as { itemsPerPage?: number } | undefined)?.itemsPerPage !== undefined;
  let pagesAtOnce = isSizeGiven ? 1 : Math.floor(USUAL_MAX_ITEMS / itemsPerPage);
  const pageAt = async (cursor: string) => {
    while (pagesAtOnce > 1) {
      try {
        return await cursorPaginate.query({ ...input, cursor, itemsPerPage: itemsPerPage * pagesAtOnce }, options);
      } catch (error) {
        if (options?.signal?.aborted) throw error;
        // A limit or a timeout can look like any error, by the app's formatter. One with another cause comes again below.
        pagesAtOnce = Math.floor(pagesAtOnce / 2);
      }
    }
    return cursorPaginate.query({ ...input, cursor }, options);
  };
  while (page.pagination.nextCursor !== null) {
    page = await pageAt(page.pagination.nextCursor);
    yield* page.data;
  }
}
