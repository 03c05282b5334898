// What PostgreSQL's catalog says of a table. Any role may read it.
import { arrayParam } from '../sql/arrays.js';
import { preparable, type Sql, sql } from '../sql/sql.js';

/** A type, with any domains taken off. */
export interface CatalogType {
  name: string;
  /** Its name in SQL, without a length. */
  sql: string;
  /** `pg_type.typtype`: base, composite, enum, range or multirange. */
  kind: 'b' | 'c' | 'e' | 'r' | 'm' | 'p';
  /** The length, or the precision and scale, as PostgreSQL packs them; -1 for none. */
  modifier: number;
  /** The outermost domain over it. */
  domain?: string;
  /** Whether commas part its values in an array. */
  listable: boolean;
  labels?: string[];
  /** That of an array's items, or of a range's bounds. */
  element?: CatalogType;
}

export interface CatalogColumn {
  name: string;
  type: CatalogType;
  notNull: boolean;
  /** Whether an insert that leaves it out still gives it a value. */
  defaulted: boolean;
  defaultSql?: string;
  /** Whether it takes no value at all, as a generated column or a view's computed one. */
  generated: boolean;
  generatedSql?: string;
  /** Whether it takes a value only with `OVERRIDING SYSTEM VALUE`. */
  alwaysIdentity: boolean;
  /** Whether texts that differ can be equal under its collation. */
  looseCollation: boolean;
}

export interface CatalogIndex {
  name: string;
  method: string;
  unique: boolean;
  deferrable: boolean;
  nullsEqual: boolean;
  terms: {
    column: string | null;
    expression: string | null;
    /** Set if it is not the column's own. */
    collation: string | null;
    operatorClass: string;
    descending: boolean;
    nullsFirst: boolean;
  }[];
  partial: boolean;
  predicate: string | null;
}

export interface CatalogTrigger {
  /** `pg_trigger.tgtype`. */
  bits: number;
  /** Whether it is an `UPDATE OF` some columns. */
  byColumn: boolean;
}

export interface CatalogTable {
  /** `pg_class.relkind`: a table, a partitioned one, a view, a materialized one or a foreign table. */
  kind: 'r' | 'p' | 'v' | 'm' | 'f';
  rowSecurity: boolean;
  /** Whether anyone has been granted or refused anything: on the table, or on single columns. */
  grants: boolean;
  columnGrants: boolean;
  /** Whether rules rewrite its statements, or other tables inherit from it. */
  redirects: boolean;
  /** Whether a rule, or a default that calls a function which may run during planning, becomes part of its plans. */
  addsToPlans: boolean;
  /** Whether `FOR UPDATE` is known to work on it. */
  lockable: boolean;
  /** The `array_nulls` setting. */
  arrayNulls: boolean;
  /** The schema of the `unaccent` extension, as SQL. */
  unaccentSchema: string | null;
  columns: CatalogColumn[];
  indexes: CatalogIndex[];
  /** Those of its partitions too. */
  triggers: CatalogTrigger[];
  /** Its name as foreign keys give it. */
  reference: string;
  /** `targets` are the other table's columns, unless some rows may lack their row there. */
  foreignKeys: { columns: string[]; table: string; toItself: boolean; targets: string[] | null }[];
  checks: { name: string; columns: string[] }[];
}

/** Whether some unique or exclusion constraint is `DEFERRABLE`. */
export const hasDeferrableIndex = (table: CatalogTable | undefined): boolean =>
  table?.indexes.some(({ deferrable }) => deferrable) === true;

/** Whether a row policy or a view may make a table's rows depend on the session's settings. An unknown table may. */
export const mayFilterBySession = (table: CatalogTable | undefined): boolean =>
  !table || table.rowSecurity || table.kind === 'v';

/** Whether a plan for the table is known to hold nothing of the app's that could have read a setting. */
export const mayKeepPlans = (table: CatalogTable | undefined): boolean =>
  !mayFilterBySession(table) && !table?.addsToPlans;

/** Whether any of some names, in lower case, is that of a function of the app's, a view or a table with row security. */
export const mayReadSettingsSql = (names: string[]): Sql => {
  const isNamed = (name: Sql) => sql`lower(${name}) = ANY (${arrayParam(names)}::text[])`;
  // Objects below this id come with PostgreSQL. Functions in C are those of extensions, such as `unaccent`.
  return sql`SELECT (EXISTS (SELECT FROM pg_proc WHERE oid >= 16384 AND ${isNamed(sql`proname`)}
      AND prolang NOT IN (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal')))
    OR EXISTS (SELECT FROM pg_class WHERE oid >= 16384 AND (relrowsecurity OR relkind = 'v') AND ${isNamed(sql`relname`)})
  )::text AS "mayReadSettings"`;
};

const attributeNames = (numbers: Sql) => sql`ARRAY(SELECT attname FROM pg_attribute
  WHERE attrelid = c.oid AND attnum = ANY (${numbers}) ORDER BY attnum)`;

/** Whether a view is written by rules, and so not through to its table. */
const HAS_RULES = sql`EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1')`;

/** Only a function that does not come with PostgreSQL has a dependency. One in SQL is inlined, with all that it calls. */
const HAS_PLANNED_DEFAULT = sql`EXISTS (SELECT FROM pg_attrdef d
  JOIN pg_attribute a ON a.attrelid = d.adrelid AND a.attnum = d.adnum AND a.attgenerated = ''
  JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = d.oid AND refclassid = 'pg_proc'::regclass
  WHERE d.adrelid = c.oid AND (SELECT provolatile = 'i' OR prolang = (SELECT oid FROM pg_language WHERE lanname = 'sql')
    FROM pg_proc WHERE oid = refobjid))`;

const COLUMNS = sql`SELECT json_agg(json_build_object(
    'name', a.attname, 'type', a.atttypid::text, 'modifier', a.atttypmod,
    'notNull', a.attnotnull AND NOT EXISTS (SELECT FROM pg_constraint
      WHERE conrelid = c.oid AND contype = 'n' AND conkey[1] = a.attnum AND NOT convalidated),
    'defaulted', a.atthasdef OR a.attidentity <> '',
    'defaultSql', (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef
      WHERE detailed AND adrelid = c.oid AND adnum = a.attnum AND a.attgenerated = ''),
    'generatedSql', (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef
      WHERE detailed AND adrelid = c.oid AND adnum = a.attnum AND a.attgenerated <> ''),
    'generated', a.attgenerated <> '' OR CASE WHEN detailed AND c.relkind = 'v' AND NOT c.relhastriggers
      AND NOT ${HAS_RULES} THEN pg_relation_is_updatable(c.oid, FALSE) > 0 AND NOT pg_column_is_updatable(c.oid, a.attnum, FALSE) ELSE FALSE END,
    'alwaysIdentity', a.attidentity = 'a',
    'looseCollation', EXISTS (SELECT FROM pg_collation WHERE oid = a.attcollation AND NOT collisdeterministic)
  ) ORDER BY a.attnum) FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped`;

const INDEXES = sql`SELECT json_agg(json_build_object(
    'name', x.relname, 'method', (SELECT amname FROM pg_am WHERE oid = x.relam),
    'unique', i.indisunique, 'deferrable', NOT i.indimmediate, 'nullsEqual', i.indnullsnotdistinct,
    'partial', i.indpred IS NOT NULL, 'predicate', CASE WHEN detailed THEN pg_get_expr(i.indpred, c.oid) END,
    'terms', (SELECT json_agg(json_build_object(
        'column', a.attname,
        'expression', CASE WHEN detailed AND i.indkey[n] = 0 THEN pg_get_indexdef(x.oid, n + 1, FALSE) END,
        'collation', CASE WHEN i.indcollation[n] NOT IN (0, coalesce(a.attcollation, 100))
          THEN i.indcollation[n]::regcollation::text END,
        'operatorClass', (SELECT opcname FROM pg_opclass WHERE oid = i.indclass[n]),
        'descending', i.indoption[n] & 1 > 0, 'nullsFirst', i.indoption[n] & 2 > 0
      ) ORDER BY n) FROM generate_series(0, i.indnkeyatts - 1) n
      LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = i.indkey[n])
  ) ORDER BY i.indisprimary DESC, x.relname)
  FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid WHERE i.indrelid = c.oid AND i.indisvalid`;

const TRIGGERS = sql`SELECT jsonb_agg(DISTINCT jsonb_build_object('bits', tgtype, 'byColumn', tgattr::text <> ''))
  FROM pg_trigger WHERE NOT tgisinternal AND tgrelid = ANY (ARRAY(
    WITH RECURSIVE family (oid) AS (SELECT c.oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = oid)
    SELECT oid FROM family))`;

const TYPES = sql`WITH RECURSIVE used (oid) AS (
    SELECT atttypid FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0
    UNION SELECT (SELECT coalesce(nullif(t.typbasetype, 0), CASE WHEN t.typcategory = 'A' THEN t.typelem END,
      (SELECT rngsubtype FROM pg_range WHERE rngtypid = t.oid)) FROM pg_type t WHERE t.oid = used.oid) FROM used)
  SELECT json_object_agg(t.oid, json_build_object(
    'name', t.typname, 'sql', format_type(t.oid, -1), 'kind', t.typtype, 'modifier', t.typtypmod,
    'listable', t.typdelim = ',', 'notNull', t.typnotnull, 'defaulted', t.typdefault IS NOT NULL,
    'inner', coalesce(nullif(t.typbasetype, 0), CASE WHEN t.typcategory = 'A' THEN t.typelem END,
      (SELECT rngsubtype FROM pg_range WHERE rngtypid = t.oid))::text,
    'labels', (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid)
  )) FROM pg_type t WHERE t.oid = ANY (ARRAY(SELECT oid FROM used))`;

/**
 * The query for some tables, named as in SQL, with a row for each in the same order. Writing out an expression waits
 * for a lock on its table, so that is done only for the first `detailed` of them.
 */
export function catalogSql(names: string[], detailed: 'first' | 'all'): Sql {
  // Unlike `to_regclass`, this way to a table does not fail for a schema that the role may not use.
  const found = sql`(SELECT oid FROM pg_class WHERE relname = parts[cardinality(parts)]::name AND CASE cardinality(parts)
    WHEN 1 THEN pg_table_is_visible(oid)
    ELSE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = parts[cardinality(parts) - 1]::name) END)`;
  return preparable(sql`SELECT (SELECT json_build_object(
      'reference', c.oid::regclass::text, 'kind', c.relkind, 'rowSecurity', c.relrowsecurity, 'grants', c.relacl IS NOT NULL,
      'columnGrants', EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attacl IS NOT NULL),
      'redirects', c.relhasrules OR (c.relkind = 'r' AND c.relhassubclass),
      'addsToPlans', ${HAS_RULES} OR ${HAS_PLANNED_DEFAULT},
      'lockable', CASE WHEN c.relkind = 'v'
        THEN detailed AND NOT ${HAS_RULES} AND pg_relation_is_updatable(c.oid, FALSE) > 0 ELSE TRUE END,
      'arrayNulls', current_setting('array_nulls') = 'on',
      'unaccentSchema', (SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'unaccent'),
      'columns', (${COLUMNS}), 'indexes', (${INDEXES}), 'triggers', (${TRIGGERS}), 'types', (${TYPES}),
      'foreignKeys', (SELECT json_agg(json_build_object('columns', ${attributeNames(sql`conkey`)},
          'table', confrelid::regclass::text, 'toItself', confrelid = c.oid,
          'targets', CASE WHEN convalidated AND NOT condeferrable
            THEN ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = confrelid AND attnum = ANY (confkey)) END) ORDER BY conname)
        FROM pg_constraint WHERE conrelid = c.oid AND contype = 'f'),
      'checks', (SELECT json_agg(json_build_object('name', conname, 'columns', ${attributeNames(sql`conkey`)})
        ORDER BY conname) FROM pg_constraint WHERE conrelid = c.oid AND contype = 'c')
    )::text FROM pg_class c WHERE c.oid = ${found}) AS "table"
    FROM (SELECT position, parse_ident(name) AS parts, ${detailed === 'all' ? sql`TRUE` : sql`position = 1`} AS detailed
      FROM unnest(${arrayParam(names)}::text[]) WITH ORDINALITY AS given (name, position) OFFSET 0) AS wanted
    ORDER BY position`);
}

interface TypeEntry extends Omit<CatalogType, 'kind' | 'labels'> {
  kind: CatalogType['kind'] | 'd';
  inner: string | null;
  labels: string[] | null;
  notNull: boolean;
  defaulted: boolean;
}

/** The JSON that `catalogSql` builds for a table. */
interface CatalogJson extends Omit<CatalogTable, 'columns'> {
  columns: (Omit<CatalogColumn, 'type'> & { type: string; modifier: number })[] | null;
  types: Record<string, TypeEntry>;
}

/** Reads a row of `catalogSql`. The result has no object ids, so it is equal for two tenants' equal tables. */
export function readCatalogRow({ table }: Record<string, unknown>): CatalogTable | undefined {
  if (typeof table !== 'string') return undefined;
  const { types, columns, indexes, triggers, foreignKeys, checks, ...flags }: CatalogJson = JSON.parse(table);
  const typeOf = (oid: string, modifier: number): CatalogType => {
    const { name, sql, kind, inner, labels, listable, modifier: domainModifier } = types[oid] as TypeEntry;
    if (kind === 'd') return { ...typeOf(inner as string, modifier >= 0 ? modifier : domainModifier), domain: name };
    const element = inner ? typeOf(inner, kind === 'b' ? modifier : -1) : undefined;
    return { name, sql, kind, modifier, listable, labels: labels ?? undefined, element };
  };
  return {
    ...flags,
    columns: (columns ?? []).map(({ type, modifier, defaultSql, generatedSql, ...column }) => ({
      ...column,
      type: typeOf(type, modifier),
      defaulted: column.defaulted || types[type]?.defaulted === true,
      defaultSql: defaultSql ?? undefined,
      generatedSql: generatedSql ?? undefined,
    })),
    indexes: indexes ?? [],
    triggers: triggers ?? [],
    foreignKeys: foreignKeys ?? [],
    checks: checks ?? [],
  };
}
