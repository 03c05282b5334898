import pg from 'pg';
import { DataTypes } from 'sequelize';

type Parser = (text: string) => unknown;

/** An app's own type parsers, by the name of the PostgreSQL type. */
export interface Parsers {
  int8?: Parser;
  numeric?: Parser;
  date?: Parser;
  timestamptz?: Parser;
  /** Given to `pg`, where it has no effect: Sequelize has its own parser for the type. */
  shadowedNumeric?: Parser;
}

function setInPg(oid: number, parser: Parser) {
  const before = pg.types.getTypeParser(oid);
  pg.types.setTypeParser(oid, parser);
  return () => pg.types.setTypeParser(oid, before);
}

function setInSequelize(key: string, parser: Parser) {
  const type = (DataTypes as any).postgres[key];
  const before = type.parse;
  type.parse = parser;
  return () => Object.assign(type, { parse: before });
}

/** Installs parsers for the whole process, as apps do, and returns a function that takes them out again. */
export function installParsers({ int8, numeric, date, timestamptz, shadowedNumeric }: Parsers): () => void {
  const { INT8, NUMERIC, TIMESTAMPTZ } = pg.types.builtins;
  const undos = [
    int8 && setInPg(INT8, int8),
    timestamptz && setInPg(TIMESTAMPTZ, timestamptz),
    shadowedNumeric && setInPg(NUMERIC, shadowedNumeric),
    numeric && setInSequelize('DECIMAL', numeric),
    date && setInSequelize('DATEONLY', date),
  ];
  return () => {
    for (const undo of undos) undo?.();
  };
}
