type Equal<A, B> = (<G>() => G extends A ? 1 : 0) extends <G>() => G extends B ? 1 : 0 ? true : false;

/** `typeOf(value).is<T>()` compiles only if the value's type is exactly `T`: not wider, narrower, branded or `any`. */
export declare function typeOf<TActual>(...value: [] | [TActual]): {
  is<TExpected>(...mismatch: Equal<TActual, TExpected> extends true ? [] : [actual: TActual]): void;
};
