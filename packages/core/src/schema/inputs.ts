import type { RelationInfo } from '../resource/entity.js';
import type { ConflictOptions, OrderEntry } from '../resource/options.js';
import type { Figure } from './input/aggregate.js';
import type { Filter } from './input/where.js';

// What the operations receive, once `inputSchema` has parsed it.

/** The parts of a key, in the order of the model's key columns. */
export type Id = unknown[];

export interface Search {
  query: string;
  fields?: string[];
  caseSensitive?: boolean;
  ignoreAccents?: boolean;
  prefix?: boolean;
  matchMode?: 'any' | 'all' | 'words' | 'fullText';
}

/** What an order calls a row's rank in a full-text search. */
export const RELEVANCE = '_relevance';

export type Deleted = 'include' | 'only';

export interface MatchInput {
  where?: Filter;
  search?: Search;
  deleted?: Deleted;
}

export type IncludeInput = Record<string, boolean | undefined | IncludeEntry>;

export interface IncludeEntry extends ShapeInput {
  where?: Filter;
  orderBy?: OrderEntry[];
  limit?: number;
}

export interface ShapeInput {
  include?: IncludeInput;
  select?: string[];
}

export interface ReadInput extends MatchInput, ShapeInput {
  orderBy?: OrderEntry[];
}

export interface GetInput extends MatchInput, ShapeInput {
  id?: Id;
}

export interface ListInput extends ReadInput {
  limit?: number;
  offset?: number;
}

export interface PageInput extends ReadInput {
  paginationType?: 'offset' | 'cursor';
  facets?: boolean | string[];
  itemsPerPage?: number;
  page?: number;
  includeTotal?: boolean;
  cursor?: string | null;
  direction?: 'forward' | 'backward';
}

export interface AggregateInput extends MatchInput, Partial<Record<Exclude<Figure['part'], 'group'>, Figure[]>> {
  groupBy?: Figure[];
  /** A `field` that is text names a group, or is `count`. */
  orderBy?: (Omit<OrderEntry, 'field'> & { field: string | Figure })[];
  limit?: number;
}

/** `data` is parsed later, when `assign` has said which fields are the server's. */
export interface CreateInput<Data = unknown> extends ShapeInput {
  data: Data;
}

export interface UpsertInput<Data = unknown>
  extends CreateInput<Data>,
    ConflictOptions,
    Pick<ChangeInput, 'increment'> {}

/** It has an `id`, a `where` or both. */
export interface TargetInput {
  id?: Id;
  where?: Filter;
  version?: number;
}

export interface ChangeInput {
  data?: unknown;
  increment?: Record<string, unknown>;
  merge?: Record<string, unknown>;
}

export interface UpdateInput extends TargetInput, ChangeInput, ShapeInput {}

export interface UpdateManyInput extends ChangeInput {
  where?: Filter;
  rows?: UpdateInput[];
}

export interface RelatedInput {
  id: Id;
  relation: RelationInfo;
  ids: unknown[];
  ignoreConflicts?: boolean;
}

export interface WatchInput {
  id: Id;
  fields?: string[];
}

type AnyInput = GetInput &
  ListInput &
  PageInput &
  AggregateInput &
  UpsertInput &
  UpdateInput &
  UpdateManyInput &
  RelatedInput &
  WatchInput;

/** Every key that some input has. Its type makes the compiler keep it complete. */
export const inputKeys: Record<keyof AnyInput, true> = {
  id: true,
  where: true,
  search: true,
  deleted: true,
  include: true,
  select: true,
  orderBy: true,
  limit: true,
  offset: true,
  paginationType: true,
  facets: true,
  itemsPerPage: true,
  page: true,
  includeTotal: true,
  cursor: true,
  direction: true,
  groupBy: true,
  sum: true,
  avg: true,
  min: true,
  max: true,
  data: true,
  rows: true,
  version: true,
  conflictFields: true,
  updateFields: true,
  relation: true,
  ids: true,
  ignoreConflicts: true,
  fields: true,
  countDistinct: true,
  increment: true,
  merge: true,
};
