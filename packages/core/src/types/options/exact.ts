import type { Empty, KeysOfEach } from '../utils.js';

type ElementOfEach<T> = T extends readonly (infer TElement)[] ? TElement : never;
type PropertyOfEach<T, K> = T extends unknown ? T[K & keyof T] : never;

/** These hold the app's own values, which may be of a type that never ends. */
type Operand = 'eq' | 'ne' | 'contains';

// A list of unknown length and an object with no required key come from a declaration, and not from a literal.
type UnknownKeys<T, TShape> = unknown extends TShape
  ? never
  : T extends readonly unknown[]
    ? number extends T['length']
      ? never
      : UnknownKeys<T[number], ElementOfEach<TShape>>
    : T extends Date | Uint8Array | string | number | boolean | null | undefined
      ? never
      : Empty extends T
        ? never
        : {
            [K in keyof T & string]: K extends KeysOfEach<Extract<TShape, object>>
              ? K extends Operand
                ? never
                : UnknownKeys<T[K], PropertyOfEach<TShape, K>>
              : K;
          }[keyof T & string];

type Refusal<TKey> = [TKey] extends [never] ? unknown : `'${TKey & string}' is not known here`;

/** Refuses the keys of an inferred literal `T` that `TShape` lacks, at any depth: the compiler looks for none there. */
export type Exact<T, TShape> = [T] extends [never] ? unknown : Refusal<UnknownKeys<T, TShape>>;
