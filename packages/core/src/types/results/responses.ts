import type { Flat } from '../utils.js';

/** A result wrapped by the `envelope` option or by `respond`. */
export interface Envelope<TData> {
  status: 'SUCCESS';
  message: string;
  data: TData;
}

/** One value of a facet, and how many rows hold it. */
export interface FacetCount<TValue = unknown> {
  value: TValue;
  count: number;
}

/** Facet counts by name, when the names are not known. */
export type AnyFacets = Record<string, FacetCount[]>;

/** Where an offset page stands. The totals are `null` when the call said `includeTotal: false`. */
export interface OffsetPagination<TTotal = number | null> {
  totalCount: TTotal;
  totalPages: TTotal;
  /** Starts at 1. */
  page: number;
  itemsPerPage: number;
  hasMore: boolean;
}

/** Where a cursor page stands. Pass either cursor as `cursor` to get that page. */
export interface CursorPagination {
  /** `null` on the last page. */
  nextCursor: string | null;
  /** `null` on the first page. */
  prevCursor: string | null;
  /** How many rows match, if the call said `includeTotal: true`. */
  totalCount?: number;
  itemsPerPage: number;
  hasMore: boolean;
}

/** A numbered page of rows. */
export interface OffsetPage<TRow, TFacets = AnyFacets, TTotal = number | null> {
  status: 'SUCCESS';
  paginationType: 'offset';
  data: TRow[];
  /** The counts of the facets that the call asked for, most frequent first. */
  filterAttributes?: TFacets;
  pagination: OffsetPagination<TTotal>;
}

/** A page of a cursor walk. */
export interface CursorPage<TRow, TFacets = AnyFacets> {
  status: 'SUCCESS';
  paginationType: 'cursor';
  data: TRow[];
  /** The counts of the facets that the call asked for, most frequent first. */
  filterAttributes?: TFacets;
  pagination: CursorPagination;
}

/** A cursor page of a call that said `includeTotal: true`. */
export interface CountedCursorPage<TRow, TFacets = AnyFacets> extends CursorPage<TRow, TFacets> {
  pagination: Required<CursorPagination>;
}

/** An offset page of `paginate`. */
export interface PaginateOffsetPage<TRow, TFacets = AnyFacets> extends OffsetPage<TRow, TFacets> {
  pagination: Flat<OffsetPagination & { nextCursor?: undefined; prevCursor?: undefined }>;
}

/**
 * Either kind of page; `paginationType` tells which. The cursors can be read without narrowing, as an infinite
 * query's `getNextPageParam` does: on an offset page they are `undefined`.
 */
export type Page<TRow, TFacets = AnyFacets> = PaginateOffsetPage<TRow, TFacets> | CursorPage<TRow, TFacets>;
