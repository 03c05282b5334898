// Random filters, orders and includes for a place in the tree.
import type { Random } from '../../support/random.js';
import type { Computed, Crud, Relation } from './configuration.js';
import { isToMany } from './models.js';
import { CALLER_IDS, FOREIGN_IDS, type Row, TITLES } from './rows.js';

/** What can be read of a router or a relation. */
export type Readable = Pick<Crud, 'computed' | 'relations'>;

const readableOf = ({ crud, relations }: Relation): Readable => ({ computed: crud?.computed ?? [], relations });

export const randomId = (random: Random) => random.pick(random.chance(0.85) ? CALLER_IDS : FOREIGN_IDS);

const isFlag = ({ kind }: Computed) => kind === 'exists' || kind === 'writable';

/** A field that holds a number. Now and then it is one that may be withheld. */
export function numberField(random: Random, { computed }: Readable): string {
  const numbers = computed.filter((field) => !isFlag(field));
  if (numbers.length > 0 && random.chance(0.25)) return random.pick(numbers).name;
  return random.chance(0.08) ? 'secret' : random.pick(['score', 'id']);
}

export function randomWhere(random: Random, place: Readable): Row {
  if (place.relations.length > 0 && random.chance(0.5)) {
    const relation = random.pick(place.relations);
    const { name } = relation.association;
    const where = randomWhere(random, readableOf(relation));
    if (isToMany(relation.association)) return { [name]: { [random.pick(['some', 'none', 'every'])]: where } };
    return { [name]: random.pick([where, where, {}, null]) };
  }
  const flags = place.computed.filter(isFlag);
  if (flags.length > 0 && random.chance(0.2)) return { [random.pick(flags).name]: random.chance(0.5) };
  if (random.chance(0.1)) return { OR: random.list(2, 2, () => randomWhere(random, place)) };
  if (random.chance(0.1)) return { NOT: randomWhere(random, place) };
  if (random.chance(0.3)) return { title: random.pick(TITLES) };
  return { [numberField(random, place)]: { [random.pick(['gte', 'lt', 'ne'])]: 1 + random.below(3) } };
}

/** A field, or a path to one through to-one relations. */
export function randomPath(random: Random, place: Readable): string {
  const toOne = place.relations.filter(({ association }) => !isToMany(association));
  if (toOne.length === 0 || random.chance(0.5)) return numberField(random, place);
  const relation = random.pick(toOne);
  return `${relation.association.name}.${randomPath(random, readableOf(relation))}`;
}

export const randomOrderBy = (random: Random, place: Readable) => [
  { field: randomPath(random, place), direction: random.pick(['asc', 'desc']) },
];

export function randomInclude(random: Random, { relations }: Readable): Row {
  const entries = relations
    .filter(() => random.chance(0.65))
    .map((relation) => {
      const place = readableOf(relation);
      const narrowing = random.maybe(isToMany(relation.association) ? 0.12 : 0, {
        where: () => randomWhere(random, place),
        orderBy: () =>
          relation.throughFields && random.chance(0.5) ? [{ field: 'through.title' }] : randomOrderBy(random, place),
        limit: () => 1,
      });
      const include = place.relations.length > 0 && { include: randomInclude(random, place) };
      return [relation.association.name, { ...narrowing, ...include }];
    });
  return Object.fromEntries(entries);
}
