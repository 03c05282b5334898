import { sizeOf, word, wordCount } from '../../../data/seed.js';
import { comparable, edit, newOrKnownPost, newPost } from '../../../data/writes.js';
import { cycle, PAGE_SIZE, PAGES, type Page, scatter, times, type Workload, walk } from './workload.js';

export const WITH_RELATIONS = { include: { author: true, tags: true } };

const cursorPages = (label: string, extra: object, targets: Workload['targets']): Workload => ({
  label,
  lineup: 'plain',
  procedure: 'cursorPaginate',
  calls: async ({ transport }) => cycle(await walk(transport, PAGES, extra)),
  essence: (answer) => ({ data: (answer as Page).data, hasMore: Boolean((answer as Page).pagination.nextCursor) }),
  targets,
});

const WRITE_TARGETS = { pg: 0.75, 'drizzle-prepared': 0.8, sequelize: 1.5 };

const write = (procedure: string, input: (n: number) => unknown): Workload => ({
  label: procedure,
  lineup: 'plain',
  procedure,
  mutates: true,
  calls: async () => (n) => ({ input: input(n) }),
  essence: comparable,
  targets: WRITE_TARGETS,
});

export const plain = {
  get: {
    label: 'get by key',
    lineup: 'plain',
    procedure: 'get',
    calls: async ({ rows }) => cycle(times(500, (index) => ({ input: { id: 1 + scatter(index, rows) } }))),
    essence: (row) => row,
    targets: { pg: 0.8, 'drizzle-prepared': 1, sequelize: 2 },
  },
  page: cursorPages('cursor page', {}, { pg: 0.9, 'drizzle-prepared': 1, sequelize: 2.5 }),
  relations: cursorPages('page with relations', WITH_RELATIONS, { pg: 0.8, 'drizzle-prepared': 1.1, sequelize: 3.5 }),
  offset: {
    label: 'offset page with total',
    lineup: 'plain',
    procedure: 'offsetPaginate',
    calls: async ({ rows }) =>
      cycle(
        times(PAGES * 2, (index) => ({
          input: {
            where: { authorId: 1 + scatter(index, sizeOf(rows).authors) },
            page: 1 + (index % PAGES),
            itemsPerPage: PAGE_SIZE,
          },
        })),
      ),
    essence: (answer) => ({ data: (answer as Page).data, totalCount: (answer as Page).pagination.totalCount }),
    targets: { pg: 0.9 },
  },
  search: {
    label: 'search',
    lineup: 'plain',
    procedure: 'list',
    calls: async ({ rows }) =>
      cycle(
        times(20, (index) => ({
          input: { search: word(scatter(index, wordCount(rows))).toUpperCase(), limit: PAGE_SIZE },
        })),
      ),
    essence: (rows) => rows,
  },
  create: write('create', (n) => ({ data: newPost(n) })),
  update: write('update', edit),
  upsert: {
    ...write('upsert', (n) => ({ data: newOrKnownPost(n) })),
    essence: (answer) => comparable((answer as { data: unknown }).data),
  },
  delete: { ...write('delete', (n) => ({ id: n + 1 })), usesUpRows: true, targets: { ...WRITE_TARGETS, pg: 0.6 } },
} satisfies Record<string, Workload>;
