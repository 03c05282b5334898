import type { Table } from '../../model/table.js';
import type { OptionPath } from '../options.js';
import type { FieldRule } from './field-access.js';
import { type ColumnPolicy, type Role, readColumnPolicy } from './policy.js';

/** What the options of the router, or of a relation's crud, state for their own table. */
export interface StatedPolicy {
  table: Table;
  role: Role;
  scope?: ColumnPolicy;
  writeScope?: ColumnPolicy;
  assign?: ColumnPolicy;
  assignOnCreate?: ColumnPolicy;
  rules: FieldRule[];
  /** The fields that `hidden`, `writeOnly` or `schemas.output` keeps out of results. */
  concealed: ReadonlySet<string>;
}

/** A place in the tree: the root, a relation's target, or its join table. */
export interface Place {
  role: Role;
  /** Those of the router, and then of each crud on the way here. */
  above: StatedPolicy[];
  /** The `scope` in the relation's own entry, which belongs to the options of the place above. */
  entryScope?: { source: unknown; option: OptionPath; role: Role };
}

export const ROOT: Place = { role: { nesting: 0, onlyReads: false }, above: [] };

export interface PlacedPolicy extends ColumnPolicy {
  role: Role;
  /** The table whose attributes it names. Another model may have other names for the same columns. */
  table: Table;
  isInherited: boolean;
}

/** The whole policy at one place. */
export interface PlacePolicy {
  role: Role;
  /** A row must be within all of them. */
  scopes: PlacedPolicy[];
  /** To be written here, it must be within all of these too. */
  writeScopes: PlacedPolicy[];
  /** Of two that set one attribute, the later wins. */
  assign: PlacedPolicy[];
  assignOnCreate: PlacedPolicy[];
  rules: FieldRule[];
  /** The fields that a policy above keeps out of results. */
  concealedAbove: Set<string>;
  /** The policies above that a row written here must meet as a direct write would, foreign keys included. */
  inherited: StatedPolicy[];
}

/**
 * A place that leads back to the table of a policy above it never shows what that one conceals or withholds. Unless
 * it has a scope of its own, it is also under the nearest scope above, and under what is assigned from there on.
 * Likewise it is under the nearest `writeScope` above, unless it has one of its own.
 */
export function policyAt(table: Table, place: Place, crud?: StatedPolicy): PlacePolicy {
  const { role } = place;
  const sameTable = place.above.filter((stated) => stated.table.sql.text === table.sql.text);
  const statedScopes = [...entryScopeOf(table, place), ...placed(crud, 'scope', { role, isInherited: false })];
  const inherited = statedScopes.length > 0 ? [] : fromNearestScope(sameTable);
  const statedWriteScopes = placed(crud, 'writeScope', { role, isInherited: false });
  const nearestWriteScope = sameTable.findLast(({ writeScope }) => writeScope);
  const assigning = (option: 'assign' | 'assignOnCreate') => [
    ...inherited.flatMap((stated) => placed(stated, option, { role, isInherited: true })),
    ...placed(crud, option, { role, isInherited: false }),
  ];
  const rulesAbove = sameTable.flatMap((stated) =>
    stated.rules.map((rule) => ({ ...rule, names: sameColumnNames(table, stated.table, rule.names) })),
  );
  return {
    role,
    scopes: [...statedScopes, ...inheritedScopes(inherited[0], 'scope', role)],
    writeScopes: crud?.writeScope ? statedWriteScopes : inheritedScopes(nearestWriteScope, 'writeScope', role),
    assign: assigning('assign'),
    assignOnCreate: assigning('assignOnCreate'),
    rules: [...(crud?.rules ?? []), ...rulesAbove],
    concealedAbove: new Set(sameTable.flatMap((stated) => sameColumnNames(table, stated.table, [...stated.concealed]))),
    inherited,
  };
}

/**
 * A join table inherits what is concealed and withheld, but no scope. Its rows are bounded by those that they link: a
 * router of one's own memberships may still list the other members of each team.
 */
export function policyOfJoinTable(table: Table, { role, above }: Place): PlacePolicy {
  return {
    ...policyAt(table, { role, above }),
    scopes: [],
    writeScopes: [],
    assign: [],
    assignOnCreate: [],
    inherited: [],
  };
}

export const hasOwnScope = ({ scopes }: PlacePolicy): boolean => scopes.some(({ isInherited }) => !isInherited);

/** The last policy that has a scope, and those after it; or all, if none has one. */
function fromNearestScope(policies: StatedPolicy[]): StatedPolicy[] {
  const nearest = policies.findLastIndex(({ scope }) => scope);
  return policies.slice(Math.max(nearest, 0));
}

/** Told only the procedure that was called, a scope would let an `update` delete rows that no `delete` may. */
function inheritedScopes(above: StatedPolicy | undefined, option: 'scope' | 'writeScope', role: Role): PlacedPolicy[] {
  if (!above) return [];
  return [above.role, role].flatMap((told) => placed(above, option, { role: told, isInherited: true }));
}

function placed(
  stated: StatedPolicy | undefined,
  option: 'scope' | 'writeScope' | 'assign' | 'assignOnCreate',
  how: Pick<PlacedPolicy, 'role' | 'isInherited'>,
): PlacedPolicy[] {
  const policy = stated?.[option];
  return policy ? [{ ...policy, ...how, table: stated.table }] : [];
}

function entryScopeOf(table: Table, { entryScope }: Place): PlacedPolicy[] {
  const scope = entryScope && readScope(entryScope.source, table, entryScope.option);
  return scope ? [{ ...scope, role: entryScope.role, table, isInherited: false }] : [];
}

export function readScope(source: unknown, { columns }: Table, option: OptionPath): ColumnPolicy | undefined {
  return readColumnPolicy(source, new Map([...columns].filter(([, column]) => column.stored)), option);
}

/** What `table` calls some fields of another model on the same table. One that is no column keeps its name. */
export function sameColumnNames(table: Table, other: Table, names: string[]): string[] {
  return names.flatMap((name) => {
    const column = other.columns.get(name);
    if (!column?.stored) return name;
    const same = [...table.columns.values()].filter(
      ({ stored, catalogName }) => stored && catalogName === column.catalogName,
    );
    return same.map((each) => each.name);
  });
}
