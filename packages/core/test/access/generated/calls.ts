// Random calls of every procedure but `watch`.
import type { Random } from '../../support/random.js';
import type { Configuration, Crud } from './configuration.js';
import { proceduresOf } from './options.js';
import { numberField, randomId, randomInclude, randomOrderBy, randomPath, randomWhere } from './read-inputs.js';
import { type Row, type Rows, TITLES } from './rows.js';
import { type Drawing, randomCode, randomData, randomLinks, randomSentBack } from './write-inputs.js';

export interface Call {
  procedure: string;
  input: Row | undefined;
  isWrite: boolean;
}

type Inputs = Record<string, () => Row | undefined>;

/** The writes that nest most are drawn more often than the others. */
const FAVOURITES = ['create', 'create', 'update', 'update', 'update', 'update'];

export function randomCalls(random: Random, { rules, router }: Configuration, rows: Rows, count: number): Call[] {
  const writes = writeInputs({ random, rules, rows }, router);
  const inputs = { ...readInputs(random, router), ...writes };
  // `describe` takes no input, and as long as ten other calls, so a router is seldom asked.
  const procedures = [...proceduresOf(router), ...FAVOURITES].filter(
    (name) => name !== 'describe' || random.chance(0.2),
  );
  return random.list(count, count, () => {
    const procedure = random.pick(procedures);
    const makeInput = inputs[procedure];
    if (!makeInput) throw new Error(`No inputs are generated for ${procedure}`);
    return { procedure, input: makeInput(), isWrite: procedure in writes };
  });
}

const SEARCHES = [
  ...TITLES,
  ...TITLES.map((title) => ({ query: title.slice(0, 2), matchMode: 'fullText', prefix: true })),
];

function readInputs(random: Random, router: Crud): Inputs {
  const filter = () => ({
    ...random.maybe(0.6, { where: () => randomWhere(random, router) }),
    ...random.maybe(0.15, { search: () => random.pick(SEARCHES) }),
  });
  const shape = () => ({
    ...random.maybe(0.8, { include: () => randomInclude(random, router) }),
    ...random.maybe(0.1, { select: () => ['title', numberField(random, router)] }),
  });
  const listing = () => ({
    ...filter(),
    ...shape(),
    ...random.maybe(0.4, { orderBy: () => randomOrderBy(random, router) }),
    ...random.maybe(router.table === 'Post' ? 0.1 : 0, { deleted: () => random.pick(['include', 'only']) }),
  });
  const page = () => ({
    ...listing(),
    itemsPerPage: 2,
    includeTotal: random.chance(0.5),
    facets: random.chance(0.5) || undefined,
  });
  return {
    get: () => ({ id: randomId(random), ...shape() }),
    first: listing,
    list: listing,
    count: filter,
    exists: filter,
    paginate: () => ({ ...page(), paginationType: random.pick(['offset', 'cursor']) }),
    offsetPaginate: () => ({ ...page(), page: 1 + random.below(2) }),
    cursorPaginate: () => ({ ...page(), direction: random.pick(['forward', 'backward']) }),
    aggregate: () => ({
      ...filter(),
      ...random.maybe(0.6, { groupBy: () => [randomPath(random, router)], sum: () => [numberField(random, router)] }),
    }),
    describe: () => undefined,
  };
}

function writeInputs(drawing: Drawing, crud: Crud): Inputs {
  const { random } = drawing;
  const include = () => random.maybe(0.4, { include: () => randomInclude(random, crud) });
  const condition = () => random.maybe(0.12, { where: () => randomWhere(random, crud) });
  const version = () => random.maybe(crud.table === 'Comment' ? 0.2 : 0, { version: () => random.pick([0, 0, 1]) });
  // Some writes have no related rows, which is what lets one be a single statement.
  const flatOrNested = () => (random.chance(0.35) ? { ...crud, relations: [] } : crud);
  const data = (id?: number) => randomData(drawing, { crud: flatOrNested(), id });
  const upserted = () => ({
    ...randomData(drawing, { crud: flatOrNested(), inUpsert: true }),
    ...(random.chance(0.3) ? { id: randomId(random) } : { code: randomCode(random) }),
  });
  const change = (id = randomId(random)) => ({ id, data: data(id), ...version() });
  const sentBack = (id = randomId(random)) => ({ id, data: { ...randomSentBack(drawing, crud, id), ...data(id) } });
  const adjustment = () => ({
    id: randomId(random),
    ...(random.chance(0.7)
      ? { increment: { [random.pick(['score', 'score', 'secret'])]: 1 } }
      : { merge: { meta: { size: 1 } } }),
  });
  const increment = () => random.maybe(0.3, { increment: () => ({ [random.pick(['score', 'score', 'secret'])]: 1 }) });
  const links = (form: 'ids' | 'withColumns') => {
    const relation = random.pick(crud.relations.filter(({ idsField }) => idsField));
    const ids = form === 'ids' ? [randomId(random)] : randomLinks(random, relation);
    return { id: randomId(random), relation: relation.association.name, ids };
  };
  return {
    create: () => ({ data: data(), ...include() }),
    createMany: () => ({ data: random.list(1, 2, data) }),
    update: () => ({
      ...random.pick([change, change, change, change, sentBack, adjustment])(),
      ...condition(),
      ...include(),
    }),
    updateMany: () =>
      random.chance(0.5) ? { where: randomWhere(random, crud), data: data(0) } : { rows: random.list(1, 2, change) },
    upsert: () => ({ data: upserted(), ...increment(), ...include() }),
    upsertMany: () => ({ data: random.list(1, 2, upserted), ...increment() }),
    delete: () => ({ id: randomId(random), ...condition(), ...version() }),
    deleteMany: () => ({ where: randomWhere(random, crud) }),
    restore: () => ({ id: randomId(random) }),
    addRelated: () => ({ ...links('withColumns'), ignoreConflicts: random.chance(0.5) }),
    removeRelated: () => links('ids'),
    setRelated: () => links('withColumns'),
  };
}
