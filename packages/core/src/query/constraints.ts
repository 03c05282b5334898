import type { Table } from '../model/table.js';
import type { Sql } from '../sql/sql.js';
import { param, sql } from '../sql/sql.js';
/** The query for a table's unique and exclusion constraints that are `DEFERRABLE INITIALLY IMMEDIATE`, as one list of names. */
export const immediateDeferrablesSql = (table: Table): Sql =>
  sql`SELECT string_agg(connamespace::regnamespace::text || '.' || quote_ident(conname), ', ') AS "names" FROM pg_constraint
    WHERE conrelid = ${param(table.sql.text)}::text::regclass AND contype IN ('p', 'u', 'x') AND condeferrable AND NOT condeferred`;

export const deferConstraintsSql = (names: Sql): Sql => sql`SET CONSTRAINTS ${names} DEFERRED`;

/** This also checks the rows that were written while they were deferred. */
export const checkConstraintsSql = (names: Sql): Sql => sql`SET CONSTRAINTS ${names} IMMEDIATE`;
