// What an aggregate can be asked for.
import { z } from 'zod/v4';
import { isScalar } from '../../column-types/column-types.js';
import { declaredType } from '../../model/column.js';
import { byName, isSortable, type Path, pathsOf } from '../../resource/entity.js';
import type { Measure } from '../../resource/field.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject } from '../../util/objects.js';
import type { ZodShape } from '../../util/zod.js';
import { converted, declared, listOf, oneOf, Refusal } from '../../util/zod.js';
import { nameIn, namesIn, strict } from '../parsing.js';
import { outerKindOf } from '../published/json-schema.js';
import { directionShape } from './input-parts.js';
import { timeZoneSchema } from './operators.js';

const PERIODS = ['hour', 'day', 'week', 'month', 'year'] as const;

/** One value of an aggregate's entry: `sum.total`, `group.country`. */
export interface Figure {
  part: Measure | 'group' | 'countDistinct';
  path: Path;
  period?: { by: (typeof PERIODS)[number]; of: 'timestamp' | 'date'; timeZone?: string };
}

/** What an order calls it. */
export const figureName = ({ part, path }: Figure): string => (part === 'group' ? path.name : `${part}.${path.name}`);

/** The paths that each part takes. */
export function figurePaths(resource: ResourceInfo): Record<Figure['part'], Path[]> {
  const paths = pathsOf(resource);
  const direct = (suits: (path: Path) => unknown) => paths.filter((path) => path.via.length === 0 && suits(path));
  const [totals, extremes] = [direct(({ column }) => column.type.total), direct(({ column }) => column.type.extremes)];
  const group = paths.filter(isSortable);
  return {
    group,
    sum: totals,
    avg: totals,
    min: extremes,
    max: extremes,
    countDistinct: direct(({ column }) => isScalar(column.type)),
  };
}

const NOUNS = { sum: 'numeric', avg: 'numeric', min: 'ordered', max: 'ordered', countDistinct: 'scalar' };

/** The keys of an aggregate's input that name figures, which they yield. */
export function figuresShape(resource: ResourceInfo): ZodShape {
  const { group, ...parts } = figurePaths(resource);
  const measures = new Map<string, Figure>();
  const shape: ZodShape = { groupBy: groupsSchema(group) };
  for (const [part, paths] of Object.entries(parts) as [keyof typeof parts, Path[]][]) {
    for (const path of paths) measures.set(figureName({ part, path }), { part, path });
    const names = namesIn(byName(paths).keys(), `${NOUNS[part]} field`);
    shape[part] = names.transform((named) => named.map((name) => measures.get(`${part}.${name}`)));
  }
  const field = nameIn(['count', ...measures.keys(), ...byName(group).keys()], 'group or figure');
  const entry = strict(
    { field: field.transform((name) => measures.get(name as string) ?? name), ...directionShape },
    'key',
  );
  return { ...shape, orderBy: listOf(entry) };
}

const KINDS: Record<string, 'timestamp' | 'date' | undefined> = { time: 'timestamp', day: 'date' };
const kindOf = ({ column }: Path) => KINDS[outerKindOf(declaredType(column))];

function groupsSchema(paths: Path[]): z.ZodType {
  const known = byName(paths);
  const whole = nameIn(known.keys(), 'field to group by').transform((name) => ({
    part: 'group',
    path: known.get(name as string),
  }));
  const field = nameIn(byName(paths.filter(kindOf)).keys(), 'date or time field');
  const shape = strict({ field, by: z.enum(PERIODS), timeZone: timeZoneSchema.optional() }, 'key');
  const period = converted(shape, ({ field: name, by, timeZone }: Values) => {
    const path = known.get(name as string) as Path;
    const of = kindOf(path);
    if (of === 'date' && (by === 'hour' || timeZone))
      return new Refusal(`"${name}" is a day, with no hour and no time zone`);
    return { part: 'group', path, period: { by, of, timeZone } };
  });
  const list = listOf(oneOf([whole, period], (value) => (isPlainObject(value) ? period : whole)));
  const distinct = converted(list, (items) => {
    const groups = new Map<string, Figure>();
    for (const group of items as Figure[]) {
      const earlier = groups.get(group.path.name);
      if (earlier && JSON.stringify(earlier.period) !== JSON.stringify(group.period))
        return new Refusal(`"${group.path.name}" can be grouped in only one way`);
      groups.set(group.path.name, group);
    }
    return [...groups.values()];
  });
  return declared(distinct, (publish) => publish(list));
}
