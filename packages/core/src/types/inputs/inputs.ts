import type { AnyResource } from '../model/resource.js';
import type { Brief, Empty } from '../utils.js';
import type { Adjustments, Target, UpdateInput, UpdateManyInput } from './changes.js';
import type { RelatedInput } from './links.js';
import type { Where } from './where.js';

/** One step of an order. */
export interface OrderEntry<TField> {
  /** A field, or a path through to-one relations such as `'author.name'`. */
  field: TField;
  /** By default, `'asc'`. */
  direction?: 'asc' | 'desc';
  /** By default as in PostgreSQL: last when ascending, first when descending. */
  nulls?: 'first' | 'last';
  /** Orders text without regard to case. */
  caseInsensitive?: boolean;
}

/** An order. The key is always appended, so that rows never tie. */
export type OrderBy<TField> = readonly OrderEntry<TField>[];

/** A search, with its settings. */
export interface Search<TField, TFullText = false> {
  /** The text to look for. */
  query: string;
  /** By default, all that are searchable. */
  fields?: readonly TField[];
  /** By default, case does not matter. */
  caseSensitive?: boolean;
  /** Takes `é` for `e`. It needs PostgreSQL's `unaccent` extension. */
  ignoreAccents?: boolean;
  /**
   * `'any'` (the default): some field holds the query. `'all'`: every field does. `'words'`: each word is in one.
   * `'fullText'`, with the option of that name: words, `"a phrase"`, `-word` and `or`.
   */
  matchMode?: 'any' | 'all' | 'words' | (TFullText extends true ? 'fullText' : never);
  /** In a `'fullText'` search, the last word may be half typed: `gard` finds "Gardening". */
  prefix?: TFullText extends true ? boolean : never;
}

/** The input of `count` and `exists`. */
export interface CountInput<R extends AnyResource> {
  /** Which rows: a value or operators for each field, filters on relations, and `AND`, `OR` and `NOT`. */
  where?: Where<Brief & R, R['filterable']>;
  /** Text to look for in the searchable fields. Blank text is no search. */
  search?: string | Search<R['searchable'], R['fullText']>;
}

/** What a call can order by. `_relevance` is the rank in a full-text search. */
export type OrderField<R extends AnyResource> = R['fullText'] extends true
  ? R['sortable'] | '_relevance'
  : R['sortable'];

/** The input of `first`. */
export interface FirstInput<R extends AnyResource> extends CountInput<R> {
  /** In place of the router's own order. The key is appended, so that rows never tie. */
  orderBy?: OrderBy<OrderField<R>>;
}

/** The input of `list`. */
export interface ListInput<R extends AnyResource> extends FirstInput<R> {
  /** The most rows to return. Without it, more rows than `maxListRows` is an error. */
  limit?: number;
  /** How many rows to skip. */
  offset?: number;
}

interface PageInput<R extends AnyResource> extends FirstInput<R> {
  /** The facets to count into `filterAttributes`: all that are configured, or some. */
  facets?: boolean | readonly R['facet'][];
  /** The size of a page: by default 20 and at most 100, unless the router's `limits` differ. */
  itemsPerPage?: number;
}

/** The input of `offsetPaginate`. */
export interface OffsetInput<R extends AnyResource> extends PageInput<R> {
  /** Starts at 1. */
  page?: number;
  /** `false` runs no count, and makes both totals `null`. */
  includeTotal?: boolean;
}

/** The input of `cursorPaginate`. */
export interface CursorInput<R extends AnyResource> extends PageInput<R> {
  /** A page's `nextCursor` or `prevCursor`. */
  cursor?: string | null;
  /** Counts only with no cursor, where `'backward'` gives the last page. */
  direction?: 'forward' | 'backward';
  /** `true` also counts the rows that match, into `pagination.totalCount`. */
  includeTotal?: boolean;
}

/** The input of `paginate`. TanStack Query offers infinite queries only if both branches declare `cursor`. */
export type PaginateInput<R extends AnyResource> =
  | (OffsetInput<R> & {
      /** The kind of page. By default, `'offset'`. */
      paginationType?: 'offset';
      cursor?: null;
      direction?: 'forward' | 'backward';
    })
  | (CursorInput<R> & { paginationType: 'cursor' });

/** The input of `get`: the key, or a filter that matches one row. */
export type GetInput<R extends AnyResource> =
  | {
      /** The row's key: its value, or an object of its parts. */
      id: R['id'];
      where?: undefined;
    }
  | {
      id?: undefined;
      /** A filter that matches one row, in place of `id`. */
      where: Where<Brief & R, R['filterable']>;
    };

/** Names a row that is about to change. */
export interface RowInput<TId> {
  /** The row's key: its value, or an object of its parts. */
  id: TId;
  /** The version that the caller read. If the row has moved on, the call fails with `STALE_VERSION`. */
  version?: number;
}

/** How an upsert finds an existing row, and what it changes there. */
export interface ConflictInput<R extends AnyResource> {
  /** The key or a unique index. By default the key if `data` holds it, else the unique index that `data` covers. */
  conflictFields?: readonly R['conflictField'][];
  /** By default, the fields sent. `[]` changes nothing. */
  updateFields?: readonly R['updateField'][];
  /** Amounts to add, atomically, if the row exists: in place of those fields' values in `data`, which a new row gets. */
  increment?: Adjustments<R>['increment'];
}

/** Lets a read see soft-deleted rows. */
export interface DeletedInput {
  /** Reads soft-deleted rows too, or only those. */
  deleted?: 'include' | 'only';
}

/** Each procedure's input, less the parts that shape its result: `include`, `select` and the lists of `aggregate`. */
export interface Inputs<R extends AnyResource> {
  get: GetInput<R>;
  first: FirstInput<R>;
  list: ListInput<R>;
  count: CountInput<R>;
  exists: CountInput<R>;
  paginate: PaginateInput<R>;
  offsetPaginate: OffsetInput<R>;
  cursorPaginate: CursorInput<R>;
  create: {
    /** The new row. */
    data: R['create'];
  };
  update: UpdateInput<R>;
  upsert: {
    /** The row to insert, or the values for the one that exists. */
    data: R['upsert'];
  } & ConflictInput<R>;
  delete: Target<R>;
  createMany: {
    /** The new rows. */
    data: readonly R['create'][];
  };
  upsertMany: {
    /** The rows to insert, or the values for those that exist. */
    data: readonly R['upsert'][];
  } & ConflictInput<R>;
  updateMany: UpdateManyInput<R>;
  deleteMany: {
    /** Which rows to delete. It must not be empty. */
    where: Where<Brief & R, R['filterable']>;
  };
  restore: {
    /** The row's key: its value, or an object of its parts. */
    id: R['id'];
  };
  addRelated: RelatedInput<R> & { ignoreConflicts?: boolean };
  removeRelated: RelatedInput<R, false>;
  setRelated: RelatedInput<R>;
  aggregate: CountInput<R>;
  watch: {
    /** The row's key: its value, or an object of its parts. */
    id: R['id'];
    /** The fields whose changes count. By default, all. */
    fields?: readonly (keyof R['fields'] & string)[];
  };
  describe: Empty;
}

/** The reads that return rows, and so take `include` and `select`. */
export type RowRead = 'get' | 'first' | 'list' | 'paginate' | 'offsetPaginate' | 'cursorPaginate';

/** The writes that take `include`. */
export type RowWrite = 'create' | 'update' | 'upsert';

/** The procedures that take `deleted`. */
export type Query = RowRead | 'count' | 'exists' | 'aggregate';

/** The procedures that can be called with no input. */
export type InputOptional = Exclude<Query, 'get'> | 'describe';
