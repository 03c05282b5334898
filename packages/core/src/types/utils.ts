/**
 * One flat object type. The `& {}` drops the alias, so that an editor shows the properties. It also saves work on a
 * mapped type with an `as` clause, whose keys the compiler would otherwise map again at every `keyof`.
 */
export type Flat<T> = { [K in keyof T]: T[K] } & {};

/** The object type with no known property. */
export type Empty = Record<never, never>;

export type IsAny<T> = 0 extends 1 & T ? true : false;

export type MaybePromise<T> = T | Promise<T>;

/** What a callback returns, once awaited. */
export type Returned<T> = T extends (...args: never) => infer TResult ? Awaited<TResult> : never;

/** `T`, or `TFallback` when `T` is `never`, which these types use for "not given". */
export type Or<T, TFallback> = [T] extends [never] ? TFallback : T;

/** The property `K` of `T` if it is certainly there, else `never`. */
export type Given<T, K extends PropertyKey> = T extends Record<K, unknown> ? T[K] : never;

/** The names in a list, or the one name given in its place. */
export type Listed<T> = T extends readonly (infer TName extends string)[] ? TName : T & string;

/** The names that the option `K` lists; `never` when it is not given. */
export type Named<TOptions, K extends PropertyKey> = Listed<Given<TOptions, K>>;

export type Names<T> = keyof T & string;

/** As `Pick` and `Omit`, but any name is allowed and an index signature survives. */
export type Only<T, TName> = Flat<{ [K in keyof T as K extends TName ? K : never]: T[K] }>;
export type Without<T, TName> = [TName] extends [never]
  ? T
  : Flat<{ [K in keyof T as K extends TName ? never : K]: T[K] }>;

/** `T`, with the properties `TName` optional. */
export type Optional<T, TName> = [TName] extends [never] ? T : Flat<Without<T, TName> & Partial<Only<T, TName>>>;

/** `T` if `TCondition` is `true` or may be, else nothing to intersect with. */
export type When<TCondition, T> = true extends TCondition ? T : unknown;

/** Whether the union `T` has all of `TMember`. */
export type Has<T, TMember> = [TMember] extends [T] ? true : false;

export type IsSingle<T, TAll = T> = T extends unknown ? ([TAll] extends [T] ? true : false) : never;

export type KeysOfEach<T> = T extends unknown ? keyof T & string : never;

/** Refuses the keys of `T` that are not `TKnown`, with a sentence that the compiler prints. */
export type NoOthers<T, TKnown, TWhat extends string> = {
  [K in Exclude<Names<T>, TKnown>]?: `'${K}' is not ${TWhat}`;
};

/**
 * `T`, as a member of a union that overlaps another member. `@trpc/openapi` writes a union as `oneOf`, which refuses a
 * value that fits twice; it leaves out a member that is marked in this way.
 */
export type Overlapping<T> = NoInfer<T>;

/**
 * Adds nothing to a type, and shortens the compiler's messages about it. The compiler prints `...` for the rest of a
 * type once it has counted 160 characters, and counts a name twice. So this name takes the place of 300 characters of a
 * router's options, which would come before "Did you mean".
 */
// biome-ignore lint/suspicious/noEmptyInterface: an intersection keeps an empty interface, and drops an empty type
export interface TheFieldsAndRelationsThatTheModelDeclaresAndThatTheRouterOptionsLeaveToACall {}

/** Write it out as `Brief & R`: an alias of that intersection would be printed in its place. */
export type Brief = TheFieldsAndRelationsThatTheModelDeclaresAndThatTheRouterOptionsLeaveToACall;
