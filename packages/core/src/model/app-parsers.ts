// A client gets a big number as exact text, whatever parser the app has given `pg`. The app's own code gets what it
// would from Sequelize. So a value can have two forms.
import { parserOf } from '../connection/wire/observers.js';
import type { Column } from './column.js';
import type { Table } from './table.js';

type Parser = (text: string) => unknown;
const verdicts = new WeakMap<Parser, Map<number, boolean>>();

/** How the app's own parser reads a selected value of a column, if it differs from what a client gets. */
export function appParserOf({ sequelize }: Table, { type }: Column): ((selected: unknown) => unknown) | undefined {
  if (!type.parsed) return undefined;
  const { oid, sample, isUsual } = type.parsed;
  const parser = parserOf(sequelize, oid);
  const known = verdicts.get(parser) ?? new Map<number, boolean>();
  if (!known.has(oid)) verdicts.set(parser, known.set(oid, isUsual(parser(sample))));
  if (known.get(oid)) return undefined;
  return (selected) =>
    selected === null ? null : parser(typeof selected === 'string' ? selected : type.text(selected));
}
