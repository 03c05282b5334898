import type { ZodType } from 'zod/v4';
import type { Limits } from '../../resource/limits.js';
import type { ProcedureName } from '../../resource/procedures.js';
import type { CheckedInclude } from '../inputs/includes.js';
import type { OrderBy } from '../inputs/inputs.js';
import type { AllFields } from '../model/computed.js';
import type { FieldName, Fields } from '../model/model.js';
import type { FieldPath, RelationPath, SortPath } from '../model/paths.js';
import type { Entries } from '../model/relations.js';
import type { Resource } from '../model/resource.js';
import type { NamesOfKind } from '../model/values.js';
import type { Empty, Given, Names, NoOthers, Or } from '../utils.js';
import type { BaseOptions } from './bases.js';
import type { ComputedEntries } from './computed-options.js';
import type { CheckedAssign, CheckedScope } from './policy.js';
import type { RelationsOptions } from './relation-options.js';
import type { DefaultSetup } from './setup.js';

// The types here take the options `O` that they describe. That lets one option's names depend on another's, and lets
// a wrong name be reported where it stands, with the compiler's own "Did you mean".

type Option<O, K extends string> = Or<Given<O, K>, Empty>;

type ComputedName<O> = Names<Option<O, 'computed'>>;

type Searchable<M, O> = [ComputedName<O>] extends [never]
  ? FieldPath<Resource<M, O>>
  : Exclude<FieldPath<Resource<M, O>>, Exclude<ComputedName<O>, NamesOfKind<AllFields<M, O>, 'text'>>>;

type FieldAccessOptions<TName, TEntries> = {
  [K in Names<TEntries>]?: K extends TName
    ? NoOthers<TEntries[K], 'read' | 'write', 'read or write'>
    : `'${K}' is not a field`;
};

interface FullTextOptions<M> {
  /** The text fields to search. Earlier ones weigh more. */
  fields?: readonly NamesOfKind<Fields<M>, 'text' | 'enum'>[];
  /** A `tsvector` column to search, in place of `fields`. */
  column?: FieldName<M> | (string & {});
  /** PostgreSQL's text search configuration, such as `'english'`. */
  language?: string;
}

type OneSource<T> = T extends { column: string } ? { fields?: 'Give fields or column, not both' } : { fields: unknown };

/** The options that decide which procedures a router has, and how they answer. */
export interface RouterOptions {
  /** Which procedures exist. By default, `defaultProcedures`. */
  procedures?: readonly ProcedureName[];
  /** Wraps results other than pages as `{ status: 'SUCCESS', message, data }`. */
  envelope?: boolean;
  procedure?: unknown;
  writeProcedure?: unknown;
  perProcedure?: unknown;
}

/** The options of the model instance `M` that name its fields and relations. */
export interface ModelOptions<M, O> extends RouterOptions {
  /** The primary key's attribute or attributes, when it is not `id`; or what identifies a row if there is none. */
  key?: FieldName<M> | readonly FieldName<M>[];
  /** Fields that are never returned, filtered, sorted, searched or written. */
  hidden?: readonly (FieldName<M> | ComputedName<O>)[];
  /** Fields that are hidden from reads but can be written, such as a password. */
  writeOnly?: readonly FieldName<M>[];
  /** Fields that are returned but cannot be written. */
  readOnly?: readonly FieldName<M>[];
  /** Fields and paths that look like secrets, and are meant to be readable. */
  exposed?: readonly (FieldName<M> | ComputedName<O> | `${string}.${string}`)[];
  /** The only fields, relations and paths that `where` may name. By default, all that are visible. */
  filterable?: readonly (FieldPath<Resource<M, O>> | RelationPath<Resource<M, O>>)[];
  /** The only fields, relations and paths that `orderBy` may name. By default, all that are visible. */
  sortable?: readonly (SortPath<Resource<M, O>> | RelationPath<Resource<M, O>>)[];
  /** The fields and paths that `search` looks in. By default, the visible text fields. */
  searchable?: readonly Searchable<M, O>[];
  /** What a search with `matchMode: 'fullText'` looks in. */
  fullText?: FullTextOptions<M> &
    OneSource<Option<O, 'fullText'>> &
    NoOthers<Option<O, 'fullText'>, keyof FullTextOptions<M>, 'an option of fullText'>;
  /** Read-only fields that the database works out, by name. */
  computed?: ComputedEntries<M, Resource<M, O>, Option<O, 'computed'>>;
  /** The fields and paths whose values a page can count. */
  facets?: readonly FieldPath<Resource<M, O>>[];
  /** The order when a call gives none. By default, the key. */
  defaultOrderBy?: OrderBy<SortPath<Resource<M, O>>>;
  /** The ascending order of cursor pages when a call gives none; it wins over `defaultOrderBy`. */
  cursorColumn?: SortPath<Resource<M, O>>;
  /** The relations that a client can reach, by alias. By default, none. */
  relations?: RelationsOptions<M, Entries<O>, Resource<M, O>>;
  /** The relations to load when a call has no `include`. */
  defaultInclude?: CheckedInclude<Resource<M, O>, Option<O, 'defaultInclude'>, false>;
  /** Your zod schemas, in place of the derived ones. A field that `output` lacks is hidden from reads. */
  schemas?: { create?: ZodType; update?: ZodType; output?: ZodType };
  /** The defaults of `upsert` and `upsertMany`. */
  upsert?: { conflictFields?: readonly FieldName<M>[]; updateFields?: readonly FieldName<M>[] };
  /** For a model with no version: a row sent back with an outdated `updatedAt` fails with `STALE_VERSION`. */
  optimisticLock?: 'updatedAt';
  /** The bounds on a call's size. */
  limits?: Partial<Limits> & NoOthers<Option<O, 'limits'>, keyof Limits, 'a limit'>;
  /** Whether to prepare statements by name. By default, only on a connection that is not through a pooler. */
  preparedStatements?: boolean;
  hookOptions?: unknown;
  pgSettings?: unknown;
  mapError?: unknown;
  scope?: CheckedScope<M, Given<O, 'scope'>>;
  writeScope?: CheckedScope<M, Given<O, 'writeScope'>, 'writeScope'>;
  fieldAccess?: FieldAccessOptions<FieldName<M> | ComputedName<O>, Option<O, 'fieldAccess'>>;
  assignOnCreate?: CheckedAssign<'assignOnCreate', M, Given<O, 'assignOnCreate'>>;
  assign?: CheckedAssign<'assign', M, Given<O, 'assign'>>;
}

/** The bound of the options `O` that are inferred for the model instance `M`. */
export type CheckedOptions<M, O, P, W, TCtx> = ModelOptions<M, O> &
  BaseOptions<DefaultSetup, O, P, W, TCtx> &
  NoOthers<O, keyof ModelOptions<M, O>, 'an option'>;
