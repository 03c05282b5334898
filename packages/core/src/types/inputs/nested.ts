import type { ForeignKeyName } from '../model/model.js';
import type { Alias, View } from '../model/relations.js';
import type { AnyResource } from '../model/resource.js';
import type { Flat, Has, KeysOfEach, Only, Optional, When, Without } from '../utils.js';
import type { RowChange, RowData } from './changes.js';
import type { ThroughInput } from './links.js';
import type { SentBack } from './sent-back.js';

/** How a relation is written. */
interface Writing {
  /** That of its crud. */
  resource: AnyResource;
  /** What `write` lists. */
  rights: unknown;
  /** The kinds of association that it may be. */
  kind: unknown;
  limited: boolean;
  through: unknown;
  /** The parent's attributes that may be its foreign key, if it is a `belongsTo`. */
  parentKey: unknown;
}

/** The write that the data belongs to. */
type Mode = 'create' | 'update' | 'upsert';

type May<W extends Writing, TKind, TRights> = [Has<W['kind'], TKind>, Has<W['rights'], TRights>] extends [true, true]
  ? true
  : false;

/** Below an upsert, too, only what is harmless to repeat. */
type Within<R extends AnyResource, TData, TMode> = TMode extends 'upsert'
  ? Without<TData, Alias<R>> & NestedFields<R, 'upsert'>
  : TData;

/** The types cannot tell which of a child's foreign keys the library sets, so none is required. */
type NewRow<W extends Writing, TMode> = Flat<
  Optional<
    Within<W['resource'], W['resource']['create'], TMode>,
    [W['kind'] & ('hasMany' | 'hasOne')] extends [never] ? never : ForeignKeyName<W['resource']['instance']>
  > &
    ThroughInput<W['through']>
>;

type KeptRow<R extends AnyResource, TMode> = TMode extends 'create'
  ? never
  : SentBack<R, Flat<Within<R, R['update'], TMode> & Partial<Only<R['fields'], 'version'>>>>;

type SetRow<W extends Writing, TMode> = KeptRow<W['resource'], TMode> | NewRow<W, TMode>;

type Lists<W extends Writing, TMode> = When<
  TMode extends 'upsert' ? false : Has<W['rights'], 'create'>,
  {
    /** Rows to create and attach. */
    create?: readonly NewRow<W, TMode>[];
  }
> &
  When<
    May<W, 'belongsToMany', 'create'>,
    {
      /** Rows to link: each is found by a unique index, or else created. */
      findOrCreate?: readonly NewRow<W, TMode>[];
    }
  > &
  When<
    TMode extends 'update' ? May<W, 'hasMany', 'update'> : false,
    {
      /** Changes to this parent's rows. */
      update?: readonly RowChange<W['resource']>[];
    }
  > &
  When<
    TMode extends 'update' ? May<W, 'hasMany', 'delete'> : false,
    {
      /** The ids of this parent's rows to delete. */
      delete?: readonly W['resource']['id'][];
    }
  >;

type Replacement<W extends Writing, TMode> = [May<W, 'hasMany', 'create' | 'update' | 'delete'>, W['limited']] extends [
  true,
  false,
]
  ? {
      /** All of the parent's rows: each is updated if its key is that of one, or else created. The others are deleted. */
      set: readonly SetRow<W, TMode>[];
    }
  : never;

type SetValue<W extends Writing, TMode> =
  | (true extends May<W, 'hasOne', 'create' | 'update'> ? SetRow<W, TMode> : never)
  | (true extends May<W, 'hasOne', 'delete'> ? null : never);

type Setting<TValue> = [TValue] extends [never]
  ? never
  : {
      /** The parent's row: updated if it exists, and else created. `null` deletes it if it exists. */
      set: TValue;
    };

type Alternatives<W extends Writing, TMode> =
  | Setting<SetValue<W, TMode>>
  | (TMode extends 'upsert' ? never : true extends Has<W['rights'], 'create'> ? { create: NewRow<W, TMode> } : never)
  | (TMode extends 'update'
      ?
          | (true extends May<W, 'hasOne', 'update'> ? { update: RowData<W['resource']> } : never)
          | (true extends May<W, 'hasOne', 'delete'> ? { delete: true } : never)
      : never);

// A sentence in place of `never`, which tools that write JSON Schema would take for any value.
type OneOf<T, TKey extends PropertyKey = KeysOfEach<T>> = T extends object
  ? Flat<T & { [K in Exclude<TKey, keyof T>]?: 'This cannot be combined with the others' }>
  : never;

type Operations<W, TMode> = W extends Writing
  ?
      | ([W['kind'] & ('hasMany' | 'belongsToMany')] extends [never]
          ? never
          : OneOf<Extract<Lists<W, TMode>, object> | Replacement<W, TMode>>)
      | ([W['kind'] & ('hasOne' | 'belongsTo')] extends [never] ? never : OneOf<Alternatives<W, TMode>>)
  : never;

/** The fields of `data` that write through the relations of `V`. */
export type NestedFields<V extends View, TMode extends Mode> = [V['relations'][Alias<V>]['writing']] extends [never]
  ? unknown
  : {
      [K in Alias<V> as [Operations<V['relations'][K]['writing'], TMode>] extends [never] ? never : K]?: Operations<
        V['relations'][K]['writing'],
        TMode
      >;
    };

type FilledBy<W> = W extends Writing ? (true extends May<W, 'belongsTo', 'create'> ? W['parentKey'] : never) : never;

/** The attributes that a nested create may fill in the parent. */
export type FilledKey<V extends View> = FilledBy<V['relations'][Alias<V>]['writing']>;

/** The entries of `relations` that have `write`. */
export type WritableAlias<TEntries, K = keyof TEntries> = K extends keyof TEntries & string
  ? 'write' extends keyof TEntries[K]
    ? K
    : never
  : never;
