import type { Sequelize } from 'sequelize';
import type { z } from 'zod/v4';
import type { CatalogType } from '../../catalog/catalog.js';
import { converted, Refusal } from '../../util/zod.js';
import type { ColumnType } from '../column-types.js';
import { parseTimestamp } from '../timestamps.js';

interface Target {
  real: CatalogType;
  /** The type as a model would rightly declare it. */
  actual: ColumnType;
  text(value: unknown): string;
  sequelize: Sequelize;
}

const DAY_MS = 86_400_000;

/** Follows `schema` with a refusal of what PostgreSQL would cut or round in silence. It refuses the rest itself. */
export function fitted(schema: z.ZodType, target: Target): z.ZodType {
  return converted(schema, (given) => {
    // A day alone has been read as midnight in UTC.
    const isDay = target.real.name === 'date' && given instanceof Date && given.getTime() % DAY_MS === 0;
    const value = isDay ? parseTimestamp(given.toISOString().slice(0, 10), target.sequelize) : given;
    const problem = problemWith(value, target);
    return problem ? new Refusal(problem) : value;
  });
}

function problemWith(value: unknown, target: Target): string | undefined {
  const { real, actual } = target;
  if (real.element && actual.element && Array.isArray(value)) {
    const inner = { ...target, real: real.element, actual: actual.element };
    const items = value.flat(6).filter((item) => item !== null && typeof item !== 'object');
    return items.map((item) => problemWith(item, inner)).find(Boolean);
  }
  const text = target.text(value);
  if (real.name === 'date' && /\d:\d\d/.test(text) && !/[ T]00:00(:00(\.0*)?)?(?![:.\d])/.test(text)) {
    return 'The column holds a day, and no time of day';
  }
  if (real.name === 'money' && /\.\d\d\d*[1-9]/.test(text)) return 'Too precise: at most 2 decimal places';
  if (/^(var)?bit$/.test(real.name) && real.modifier > 0 && /^[01]*$/.test(text)) {
    if (real.name === 'bit' && text.length !== real.modifier) return `Expected ${real.modifier} bits`;
    if (text.length > real.modifier) return `Too long: at most ${real.modifier} bits`;
  }
  const bytes = { name: 63, char: 1 }[real.name];
  if (bytes && Buffer.byteLength(text) > bytes) return `Too long: at most ${bytes} bytes`;
  const isLimited = actual.filter === 'text' || real.kind === 'e' || real.name === 'numeric';
  return isLimited ? actual.input.safeParse(text).error?.issues[0]?.message : undefined;
}
