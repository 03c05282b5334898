// The one table of procedures. Code that treats some of them differently asks for a trait, and does not test names.

/** What a write can do to a row, or to its many-to-many links. */
type Change = 'create' | 'update' | 'delete' | 'restore' | 'link' | 'unlink';

export interface ProcedureTraits {
  kind: 'query' | 'mutation' | 'subscription';
  /** A router has it unless `procedures` names others. The rest are opt-in. */
  isDefault?: true;
  /** It works where nothing identifies a row. `paginate` then gives offset pages alone. */
  isKeyless?: true;
  /** What else the model must have: a `deletedAt`, or a relation with an `idsField`. */
  needs?: 'paranoid' | 'idsField';
  /** `search` and `orderBy` are keys of its input, and `lock` is an option of a call. */
  takes?: readonly ('search' | 'orderBy' | 'lock')[];
  /** The kinds of page that it returns. A page has its own `status`, so no envelope wraps it. */
  pages?: readonly ('offset' | 'cursor')[];
  /** How its `data` is parsed, if it has any. */
  data?: 'create' | 'update' | 'upsert';
  /** A guard in `perProcedure` is worthless while another procedure can make one of these changes without it. */
  changes?: readonly Change[];
}

const SORTED = ['search', 'orderBy'] as const;
const CREATE = { kind: 'mutation', data: 'create', changes: ['create'] } as const;
const UPDATE = { kind: 'mutation', data: 'update', changes: ['update', 'link', 'unlink'] } as const;
const UPSERT = { kind: 'mutation', data: 'upsert', changes: ['create', 'restore', ...UPDATE.changes] } as const;
const DELETE = { kind: 'mutation', changes: ['delete'] } as const;

const PROCEDURES = [
  { name: 'get', kind: 'query', isDefault: true, takes: ['lock'] },
  { name: 'first', kind: 'query', isDefault: true, isKeyless: true, takes: [...SORTED, 'lock'] },
  { name: 'list', kind: 'query', isDefault: true, isKeyless: true, takes: [...SORTED, 'lock'] },
  { name: 'count', kind: 'query', isDefault: true, isKeyless: true, takes: ['search'] },
  { name: 'exists', kind: 'query', isDefault: true, isKeyless: true, takes: ['search'] },
  { name: 'paginate', kind: 'query', isDefault: true, isKeyless: true, takes: SORTED, pages: ['offset', 'cursor'] },
  { name: 'offsetPaginate', kind: 'query', isDefault: true, isKeyless: true, takes: SORTED, pages: ['offset'] },
  { name: 'cursorPaginate', kind: 'query', isDefault: true, takes: SORTED, pages: ['cursor'] },
  { name: 'create', ...CREATE, isDefault: true },
  { name: 'update', ...UPDATE, isDefault: true },
  { name: 'upsert', ...UPSERT, isDefault: true },
  { name: 'delete', ...DELETE, isDefault: true },
  { name: 'createMany', ...CREATE },
  { name: 'upsertMany', ...UPSERT },
  { name: 'updateMany', ...UPDATE },
  { name: 'deleteMany', ...DELETE },
  { name: 'restore', kind: 'mutation', needs: 'paranoid', changes: ['restore'] },
  { name: 'addRelated', kind: 'mutation', needs: 'idsField', changes: ['link'] },
  { name: 'removeRelated', kind: 'mutation', needs: 'idsField', changes: ['unlink'] },
  { name: 'setRelated', kind: 'mutation', needs: 'idsField', changes: ['link', 'unlink'] },
  { name: 'aggregate', kind: 'query', isKeyless: true, takes: ['search'] },
  { name: 'watch', kind: 'subscription' },
  { name: 'describe', kind: 'query', isKeyless: true },
] as const satisfies readonly (ProcedureTraits & { name: string })[];

/** The name of any procedure, and the `operation` that `scope` and `assign` are told. */
export type ProcedureName = (typeof PROCEDURES)[number]['name'];

export type MutationName = Extract<(typeof PROCEDURES)[number], { kind: 'mutation' }>['name'];

/** The names in the rows that have `Traits`, as a tuple: a router's type follows the list that it is given. */
type NamesWith<Traits, Rows = typeof PROCEDURES> = Rows extends readonly [
  infer Row extends { name: string },
  ...infer Rest,
]
  ? readonly [...(Row extends Traits ? [Row['name']] : []), ...NamesWith<Traits, Rest>]
  : readonly [];

const traitsByName = Object.fromEntries(PROCEDURES.map(({ name, ...traits }) => [name, traits]));

export const traitsOf = (name: ProcedureName): ProcedureTraits => traitsByName[name] as ProcedureTraits;

/** The names of the procedures that pass a test, in the table's order. */
export function proceduresWhere(test: (traits: ProcedureTraits) => boolean | undefined): readonly ProcedureName[] {
  return Object.freeze(PROCEDURES.filter(test).map(({ name }) => name));
}

/** The eight queries: pass it as `procedures` for a read-only router. */
export const readProcedures = proceduresWhere(({ kind, isDefault }) => kind === 'query' && isDefault) as NamesWith<{
  kind: 'query';
  isDefault: true;
}>;

/** The procedures that a router has unless `procedures` names others. */
export const defaultProcedures = proceduresWhere(({ isDefault }) => isDefault) as NamesWith<{ isDefault: true }>;

export const allProcedures = proceduresWhere(() => true) as NamesWith<unknown>;

/** The mutations. */
export const writeProcedures: ReadonlySet<ProcedureName> = new Set(proceduresWhere(({ kind }) => kind === 'mutation'));

export const keylessProcedures: ReadonlySet<ProcedureName> = new Set(proceduresWhere(({ isKeyless }) => isKeyless));

export const needsKey = (model: string, what: string): string =>
  `${model} has no primary key, which ${what} needs: name the fields that identify a row in the option "key"`;
