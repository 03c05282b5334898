import type { CreationOptional, ForeignKey, Model, NonAttribute } from 'sequelize';
import type { Flat, IsAny, Names } from '../utils.js';
import type { WireValue } from './values.js';

/** What marks an instance of a model. Comparing with `Model` itself would check each of its methods, per model. */
export interface ModelInstance {
  _attributes: unknown;
  _creationAttributes: unknown;
}

/** Any Sequelize model: a class, the result of `sequelize.define`, or a scoped one. */
export interface ModelClass {
  new (): ModelInstance;
  getAttributes: unknown;
}

/** The instance type of a model. */
export type InstanceOf<TModel> = IsAny<TModel> extends true ? Model : TModel extends new () => infer M ? M : never;

// Sequelize does not export its brands, but branding `unknown` leaves the brand alone. Inferring from an
// intersection then takes off exactly that member, and so keeps literal types.
type Strip<T, TBrand> = T extends infer TBare & TBrand ? TBare : T;
type Unbranded<T> = Strip<Strip<T, CreationOptional<unknown>>, ForeignKey<unknown>>;

/** `T` without the brand that `NonAttribute` gives it. */
export type Bare<T> = Strip<T, NonAttribute<unknown>>;

/**
 * The attributes that `M` gives as a type argument; `never` if that says nothing, as with `extends Model` or
 * sequelize-typescript's `extends Model<Self>`.
 */
type Stated<M, K extends keyof ModelInstance> = M extends { [P in K]: infer T }
  ? unknown extends T
    ? never
    : K extends keyof Flat<T>
      ? never
      : Flat<T>
  : never;

type NotData = ModelInstance | readonly ModelInstance[] | ((...args: never) => unknown);

/** sequelize-typescript's base class declares these as `any` on every model, whether or not it has them. */
type Presumed<M> = '$add' extends keyof M ? 'createdAt' | 'updatedAt' | 'deletedAt' | 'version' : never;

type AttributeName<M, K, T> =
  IsAny<T> extends true
    ? Exclude<K, Presumed<M>>
    : keyof NonAttribute<unknown> extends keyof NonNullable<T>
      ? never
      : [NonNullable<T>] extends [NotData]
        ? never
        : K;

type AttributesIn<M, TSource> = Flat<{ [K in keyof TSource as AttributeName<M, K, TSource[K]>]: TSource[K] }>;

type OwnProperties<M> = AttributesIn<M, Omit<M, keyof Model>>;

/** The attributes as the model declares them, brands and all; any name, when it declares none. */
export type Declared<M> = [Stated<M, '_attributes'>] extends [never]
  ? [keyof OwnProperties<M>] extends [never]
    ? Record<string, unknown>
    : OwnProperties<M>
  : AttributesIn<M, Stated<M, '_attributes'>>;

/** The attributes that Sequelize maintains. */
export type Automatic = 'createdAt' | 'updatedAt' | 'deletedAt' | 'version';

type NeverNull = 'id' | Exclude<Automatic, 'deletedAt'>;

// A row has every attribute, so one that is declared optional is `null` when it is empty.
type Stored<K, T> = T extends undefined ? (K extends NeverNull ? never : null) : WireValue<Unbranded<T>>;

type FieldValue<M, K, T> =
  IsAny<T> extends true ? ([K, '$add'] extends ['id', keyof M] ? number : unknown) : Stored<K, T>;

// Not `Names`: that alias would stick to these keys, and an app's declaration files could not name it.
type FieldsIn<M, TDeclared> = {
  [K in keyof TDeclared & string]: FieldValue<M, K, TDeclared[K]>;
};

/** Every attribute of a model, with the type that a client gets. */
export type Fields<M> = Flat<FieldsIn<M, Declared<M>>>;

export type FieldName<M> = Names<Declared<M>>;

type RequiredIn<T> = T extends unknown
  ? { [K in keyof T]-?: undefined extends T[K] ? never : null extends T[K] ? never : K }[keyof T]
  : never;

/** The attributes that a new row must be given. Without creation attributes, none is known to be. */
export type RequiredName<M> = RequiredIn<Stated<M, '_creationAttributes'>>;

// Assignability ignores `readonly`; only the identity check between two generic functions sees it.
type IsMutable<T> =
  (<G>() => G extends T ? 1 : 0) extends <G>() => G extends { -readonly [K in keyof T]: T[K] } ? 1 : 0 ? true : false;

type ReadonlyIn<T> = { [K in keyof T]-?: IsMutable<Pick<T, K>> extends true ? never : K }[keyof T];

/** The attributes declared `readonly`, or as a getter with no setter. */
export type ReadonlyName<M> = ReadonlyIn<Declared<M>>;

type KeyLike = `${string}${'Id' | 'ID' | '_id'}`;

type BrandedKeys<T> = {
  [K in keyof T]-?: keyof ForeignKey<unknown> extends keyof NonNullable<T[K]> ? K : never;
}[keyof T];

/** The attributes that may be foreign keys: those declared as `ForeignKey`, and those named like one. */
export type ForeignKeyName<M> = Extract<FieldName<M>, KeyLike> | BrandedKeys<Declared<M>>;
