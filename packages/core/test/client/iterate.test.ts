import { initTRPC, TRPCError } from '@trpc/server';
import { DataTypes } from 'sequelize';
import superjson from 'superjson';
import { describe, expect, test } from 'vitest';
import { iterate } from '../../src/client/index.js';
import { openDatabase } from '../support/database.js';
import { t as formatted, serve } from '../support/http.js';
import { routerOf } from '../support/loose.js';

const { sequelize } = await openDatabase();
const Shelf = sequelize.define('shelf', { name: DataTypes.TEXT }, { timestamps: false });
const Book = sequelize.define('book', {}, { timestamps: false });
Shelf.hasMany(Book, { as: 'books' });
await sequelize.sync();
const ids = Array.from({ length: 230 }, (_, index) => index + 1);
await Shelf.bulkCreate(ids.map(() => ({})));
await Book.bulkCreate(ids.slice(120).map((shelfId) => ({ shelfId })));

describe.each([
  ['with', formatted],
  ['without', initTRPC.create({ transformer: superjson }) as unknown as typeof formatted],
])('%s the error formatter', (_, t) => {
  /** Walks the shelves, and gives the size that each request asked for. */
  async function sizesAsked(limits: object, input: object = {}, allowedRequests = Infinity) {
    const sizes: unknown[] = [];
    const procedure = t.procedure.use(async ({ getRawInput, next }) => {
      sizes.push(((await getRawInput()) as { itemsPerPage?: number }).itemsPerPage ?? 'default');
      if (sizes.length > allowedRequests) throw new TRPCError({ code: 'UNAUTHORIZED', message: 'Signed out' });
      return next();
    });
    const shelves = routerOf(Shelf, { procedure, limits, relations: { books: { fields: ['id'] } } });
    const client: any = await serve(t.router({ shelves }));
    const seen: number[] = [];
    for await (const row of iterate(client.shelves, input as never)) seen.push((row as { id: number }).id);
    expect(seen).toEqual(ids);
    return sizes;
  }

  test.each<[object, object, unknown[]]>([
    [{}, {}, ['default', 100, 100, 100]],
    [{}, { itemsPerPage: 50 }, [50, 50, 50, 50, 50]],
    [{ defaultItemsPerPage: 30 }, {}, ['default', 90, 90, 90]],
    [{ defaultItemsPerPage: 200, maxItemsPerPage: 200 }, {}, ['default', 'default']],
    [{ maxItemsPerPage: 50 }, {}, ['default', 100, ...Array(6).fill(40)]],
    [{ maxItemsPerPage: 20 }, {}, ['default', 100, 40, ...Array(11).fill('default')]],
    [{ maxIncludedRows: 20 }, { include: { books: true } }, ['default', 100, 100, 40, ...Array(6).fill('default')]],
  ])('limits %j and input %j give every row once', async (limits, input, sizes) => {
    expect(await sizesAsked(limits, input)).toEqual(sizes);
  });

  test('an error that a smaller page does not mend is thrown', async () => {
    await expect(sizesAsked({}, {}, 2)).rejects.toThrow('Signed out');
  });
});
