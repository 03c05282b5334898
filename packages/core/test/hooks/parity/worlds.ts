import fc from 'fast-check';
import type { Options } from 'sequelize';
import type { Parsers } from '../../support/parsers.js';
import { type KindName, kinds } from './kinds.js';

const hookNames = [
  ...['Validate', 'Save', 'Create', 'Update', 'Destroy', 'Restore'].flatMap((name) => [
    `before${name}`,
    `after${name}`,
  ]),
];

export interface ColumnSpec {
  kind: KindName;
  hasDefault: boolean;
  getter?: boolean;
  setter?: boolean;
  validator?: boolean;
  /** The hook that computes a second column from this one. */
  computedIn?: string;
}

export interface ModelSpec {
  key: 'serial' | 'integer' | 'bigint' | 'uuid';
  columns: ColumnSpec[];
  /** The hooks that record what they see. */
  hooks: string[];
  options: { paranoid: boolean; version: boolean; underscored: boolean };
}

/** For each column: leave it out, clear it, or send a new value in one of its spellings. */
export type DataSpec = ('absent' | 'null' | number)[];

export interface Step {
  operation: (typeof operations)[number];
  /** Picks a row, which may be missing or deleted. */
  target: number;
  data: [DataSpec, DataSpec];
}

export interface World {
  model: ModelSpec;
  settings: Options;
  parsers: Parsers;
  steps: Step[];
}

const operations = [
  'create',
  'createMany',
  'update',
  'updateRows',
  'updateWhere',
  'upsert',
  'delete',
  'deleteMany',
  'restore',
  'get',
  'list',
] as const;

const MAX_COLUMNS = 5;
const sometimes = fc.constantFrom(false, false, true);
const kind = fc.constantFrom<KindName>('bigint', 'decimal', 'bigint', 'decimal', ...(Object.keys(kinds) as KindName[]));

const plainColumn = { kind, hasDefault: sometimes };
const codedColumn = {
  ...plainColumn,
  getter: sometimes,
  setter: fc.constantFrom(false, false, false, true),
  validator: sometimes,
  computedIn: fc.constantFrom(
    ...Array(4).fill(undefined),
    'beforeValidate',
    'beforeSave',
    'beforeCreate',
    'beforeUpdate',
  ),
};

const model = (appCode: boolean): fc.Arbitrary<ModelSpec> =>
  fc.record({
    key: fc.constantFrom('serial', 'integer', 'bigint', 'uuid'),
    columns: fc.array(fc.record(appCode ? codedColumn : plainColumn), { minLength: 2, maxLength: MAX_COLUMNS }),
    hooks: appCode ? fc.subarray(hookNames) : fc.constant([]),
    options: fc.record({ paranoid: fc.boolean(), version: fc.boolean(), underscored: fc.boolean() }),
  });

const maybe = (...choices: Options[]) => fc.constantFrom<Options>({}, {}, ...choices);
const settings: fc.Arbitrary<Options> = fc
  .tuple(
    maybe({ timezone: '+05:30' }, { timezone: 'America/New_York' }),
    maybe({ typeValidation: true }),
    maybe({ minifyAliases: true }),
    maybe({ quoteIdentifiers: false }),
    maybe({ query: { raw: true } }, { query: { raw: true, nest: true } }),
    maybe({ searchPath: 'app', dialectOptions: { prependSearchPath: true } } as Options),
  )
  .map((parts) => Object.assign({}, ...parts));

const ownParsers: fc.Arbitrary<Parsers> = fc.record({
  int8: fc.constantFrom(undefined, Number, BigInt),
  numeric: fc.constantFrom(undefined, Number.parseFloat, Number.parseFloat),
  shadowedNumeric: fc.constantFrom(undefined, Number.parseFloat),
  date: fc.constantFrom(undefined, (text: string) => new Date(`${text}T12:00:00Z`)),
  timestamptz: fc.constantFrom(undefined, (text: string) => text),
});

const data: fc.Arbitrary<DataSpec> = fc.array(
  fc.constantFrom<DataSpec[number]>('absent', 'absent', 'absent', 'null', 0, 1, 2, 3),
  {
    minLength: MAX_COLUMNS,
    maxLength: MAX_COLUMNS,
  },
);
const step = (operation: fc.Arbitrary<Step['operation']>) =>
  fc.record({ operation, target: fc.nat(100), data: fc.tuple(data, data) });
const steps = fc
  .tuple(
    step(fc.constant('createMany')),
    step(fc.constant('create')),
    fc.array(step(fc.constantFrom(...operations, 'update', 'upsert')), { minLength: 8, maxLength: 12 }),
  )
  .map(([first, second, rest]) => [first, second, ...rest]);

export const worlds = (has: { appCode: boolean; parsers: boolean }): fc.Arbitrary<World> =>
  fc
    .record({ model: model(has.appCode), settings, parsers: has.parsers ? ownParsers : fc.constant({}), steps })
    .map((world) => {
      // Sequelize does not find the attribute for a name that PostgreSQL has folded, and leaves a new instance unfilled.
      const underscored = world.model.options.underscored || world.settings.quoteIdentifiers === false;
      return { ...world, model: { ...world.model, options: { ...world.model.options, underscored } } };
    });
