import { type DataType, DataTypes } from 'sequelize';

/** A column type, and what clients and the app's code do with its values. */
export interface Kind {
  type: DataType;
  /**
   * The ways to send the nth value, the most ordinary first. Where a type has several, no two `n` give one value:
   * whether another spelling of the stored value counts as a change is left open.
   */
  spellings(n: number): unknown[];
  /** What a hook or a setter computes from two values, heedless of their JavaScript types. */
  combine(a: any, b: any): unknown;
  defaultValue?: unknown;
  /** The app's parser that a sent value goes through. */
  parser?: 'int8' | 'numeric';
  /** What a client gets, given the column's text and Sequelize's value. By default the latter. */
  shown?(text: string, value: any): unknown;
}

const texts = ['plain', '', "it's", 'a\\b "c"', 'é 😀', '{1,NULL}', ':name ?'];
const add = (a, b) => a + b;
const exactText = (text: string) => text;
const instant = (n: number) => new Date(Date.UTC(2024, 2, 9 + n, 23, 30, 0, n));
const bounds = (lower: unknown, upper: unknown) => [
  { value: lower, inclusive: true },
  { value: upper, inclusive: false },
];

export const uuid = (n: number) => `abcdef00-0000-4000-8000-${String(n).padStart(12, '0')}`;

export const kinds = {
  integer: { type: DataTypes.INTEGER, spellings: (n) => [(n % 3) - 1], combine: add, defaultValue: 1 },
  double: { type: DataTypes.DOUBLE, spellings: (n) => [(n % 4) / 10], combine: add },
  boolean: { type: DataTypes.BOOLEAN, spellings: (n) => [n % 2 === 0], combine: (a, b) => a === b, defaultValue: true },
  text: { type: DataTypes.TEXT, spellings: (n) => [texts[n % texts.length]], combine: add, defaultValue: 'plain' },
  bigint: {
    type: DataTypes.BIGINT,
    // Odd, so that no sum is a value that will be sent.
    spellings: (n) => [2 * n + 1, String(2 * n + 1)],
    combine: add,
    defaultValue: '1000',
    parser: 'int8',
    shown: exactText,
  },
  decimal: {
    type: DataTypes.DECIMAL(20, 2),
    spellings: (n) => [n + 0.25, `${n}.25`, 2 * n + 1, String(2 * n + 1)],
    combine: add,
    defaultValue: '1000',
    parser: 'numeric',
    shown: exactText,
  },
  uuid: {
    type: DataTypes.UUID,
    spellings: (n) => [uuid(n), uuid(n).toUpperCase()],
    combine: (a, b) => `${b.slice(-8)}${a.slice(8)}`,
  },
  date: {
    type: DataTypes.DATE,
    spellings: (n) => [instant(n), instant(n).toISOString()],
    combine: (a, b) => new Date((new Date(a).getTime() + new Date(b).getTime()) / 2 + 3_600_000),
    shown: (text) => new Date(text),
  },
  dateonly: {
    type: DataTypes.DATEONLY,
    spellings: (n) => [instant(n).toISOString().slice(0, 10)],
    combine: (a) => `1999${new Date(a).toISOString().slice(4, 10)}`,
    shown: exactText,
  },
  jsonb: {
    type: DataTypes.JSONB,
    spellings: (n) => [[{ n: n % 2, list: [null, texts[n % texts.length]] }, [1, { deep: true }], 'text', 5][n % 4]],
    combine: (a, b) => ({ a, was: typeof b }),
  },
  integers: {
    type: DataTypes.ARRAY(DataTypes.INTEGER),
    spellings: (n) => [[1, 2, 3].slice(n % 4)],
    combine: (a, b) => [...a, b.length],
  },
  texts: {
    type: DataTypes.ARRAY(DataTypes.TEXT),
    spellings: (n) => [texts.slice(n % texts.length)],
    combine: (a, b) => [...a, b.join()],
  },
  bigints: {
    type: DataTypes.ARRAY(DataTypes.BIGINT),
    spellings: (n) => [
      [n, 1],
      [String(n), '1'],
    ],
    combine: (a, b) => [a[0] + b[0]],
  },
  integerRange: {
    type: DataTypes.RANGE(DataTypes.INTEGER),
    spellings: (n) => [[n, n + 5], bounds(n, n + 5), [n, null]],
    combine: (a) => [-1, a[0].value ?? a[0]],
  },
  dateRange: {
    type: DataTypes.RANGE(DataTypes.DATE),
    spellings: (n) => [[instant(n), instant(n + 1)], bounds(instant(n), instant(n + 1))],
    combine: (a) => [new Date(0), new Date(a[0].value ?? a[0])],
    shown: (_, range) => range.map((bound) => ({ ...bound, value: new Date(bound.value) })),
  },
} satisfies Record<string, Kind>;

export type KindName = keyof typeof kinds;
export const kindOf = (name: KindName): Kind => kinds[name];
