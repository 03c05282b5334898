import type { Sequelize } from 'sequelize';
import type { z } from 'zod/v4';
import type { CatalogType } from '../../catalog/catalog.js';
import { converted, Refusal } from '../../util/zod.js';
import type { ColumnType } from '../column-types.js';
import { parseTimestamp } from '../timestamps.js';

/** The column that a value is written to. */
interface Destination {
  catalogType: CatalogType;
  /** The type as a model would rightly declare it. */
  actual: ColumnType;
  text(value: unknown): string;
  sequelize: Sequelize;
}

const DAY_MS = 86_400_000;

/** Follows `schema` with a refusal of what PostgreSQL would cut or round in silence. It refuses the rest itself. */
export function fitted(schema: z.ZodType, column: Destination): z.ZodType {
  return converted(schema, (given) => {
    // A day alone has been read as midnight in UTC.
    const isDay = column.catalogType.name === 'date' && given instanceof Date && given.getTime() % DAY_MS === 0;
    const value = isDay ? parseTimestamp(given.toISOString().slice(0, 10), column.sequelize) : given;
    const problem = problemWith(value, column);
    return problem ? new Refusal(problem) : value;
  });
}

function problemWith(value: unknown, column: Destination): string | undefined {
  const { catalogType, actual } = column;
  if (catalogType.element && actual.element && Array.isArray(value)) {
    const inner = { ...column, catalogType: catalogType.element, actual: actual.element };
    const items = value.flat(6).filter((item) => item !== null && typeof item !== 'object');
    return items.map((item) => problemWith(item, inner)).find(Boolean);
  }
  const text = column.text(value);
  const isLimited = actual.filter === 'text' || catalogType.kind === 'e' || catalogType.name === 'numeric';
  const problem = silentLossOf(text, catalogType);
  if (problem || !isLimited) return problem;
  return actual.input.safeParse(text).error?.issues[0]?.message;
}

/** For the types whose limits no Sequelize data type knows. */
function silentLossOf(text: string, { name, modifier }: CatalogType): string | undefined {
  if (name === 'date' && /\d:\d\d/.test(text) && !/[ T]00:00(:00(\.0*)?)?(?![:.\d])/.test(text)) {
    return 'The column holds a day, and no time of day';
  }
  if (name === 'money' && /\.\d\d\d*[1-9]/.test(text)) return 'Too precise: at most 2 decimal places';
  if (/^(var)?bit$/.test(name) && modifier > 0 && /^[01]*$/.test(text)) {
    if (name === 'bit' && text.length !== modifier) return `Expected ${modifier} bits`;
    if (text.length > modifier) return `Too long: at most ${modifier} bits`;
  }
  const bytes = { name: 63, char: 1 }[name];
  if (bytes && Buffer.byteLength(text) > bytes) return `Too long: at most ${bytes} bytes`;
  return undefined;
}
