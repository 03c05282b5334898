import type { WritableAlias } from '../inputs/nested.js';
import type {
  CreateData,
  Guarded,
  IdOf,
  KeyName,
  SchemaSide,
  Updatable,
  UpdateData,
  UpsertData,
} from '../inputs/writes.js';
import type { Empty, Given, Named, Only, Optional, Or, Without } from '../utils.js';
import type { AllFields } from './computed.js';
import type { Declared } from './model.js';
import type { SortPath } from './paths.js';
import type { Entries, Relations, View } from './relations.js';
import type { NamesOfKind } from './values.js';

/** Any `Resource`, for use in generic constraints. */
export interface AnyResource extends View {
  instance: unknown;
  key: unknown;
  id: unknown;
  create: unknown;
  update: unknown;
  upsert: unknown;
  lock: unknown;
  defaultInclude: unknown;
  filterable: string;
  sortable: string;
  searchable: string;
  fullText: unknown;
  facet: string;
  conflictField: string;
  updateField: string;
  schemas: unknown;
}

type Concealed<C> = Named<C, 'hidden'> | Named<C, 'writeOnly'>;

type Visible<M, C> = Without<AllFields<M, C>, Concealed<C>>;

type Readable<M, C> = [SchemaSide<C, 'output', 'input'>] extends [never]
  ? Visible<M, C>
  : Only<Visible<M, C>, keyof SchemaSide<C, 'output', 'input'>>;

/** An allow-list's names; `string` when there is none, since an empty list allows nothing. */
type AllowList<C, K extends string> = [Given<C, K>] extends [never] ? string : Named<C, K>;

/**
 * What the types know of the model instance `M` under the options `C`. It is an interface because the compiler
 * works out each member at most once, and only if something uses it; `in out` spares it a recursive comparison.
 */
export interface Resource<in out M, in out C> {
  instance: M;
  fields: Readable<M, C>;
  row: Optional<Or<SchemaSide<C, 'output', 'output'>, Visible<M, C>>, Guarded<C, 'read'>>;
  relations: Relations<M, Entries<C>, C>;
  key: KeyName<M, C>;
  id: IdOf<M, KeyName<M, C>>;
  create: CreateData<M, C, Resource<M, C>>;
  update: UpdateData<M, C, Resource<M, C>>;
  upsert: UpsertData<M, C, Resource<M, C>>;
  /** What a row sent back may spell out for `optimisticLock`. */
  lock: C extends { optimisticLock: string } ? { updatedAt?: Date | string | null } : unknown;
  defaultInclude: Or<Given<C, 'defaultInclude'>, Empty>;
  filterable: AllowList<C, 'filterable'>;
  sortable: SortPath<Resource<M, C>, AllowList<C, 'sortable'>>;
  searchable: Or<Named<C, 'searchable'>, NamesOfKind<Readable<M, C>, 'text'>>;
  fullText: C extends { fullText: unknown } ? true : false;
  facet: Named<C, 'facets'>;
  conflictField: Exclude<keyof Declared<M> & string, Named<C, 'hidden'>>;
  updateField: Updatable<M, C> | Named<Entries<C>[keyof Entries<C>], 'idsField'> | WritableAlias<Entries<C>>;
  schemas: Or<Given<C, 'schemas'>, Empty>;
}
