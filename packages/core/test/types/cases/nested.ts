import type { inferRouterInputs } from '@trpc/server';
import { createCrud, createCrudRouter, createSchemas, type inferCreateData } from 'trpc-sequelize';
import { signedIn, t } from './app.js';
import { typeOf } from './expect.js';
import { customers, Label, Line, lines, Order, orders, type ShopRouter, shop } from './shop.js';

// A relation has its crud's fields, computed fields and relations.
const order = await orders.get.query({
  id: 1,
  include: { customer: true, lines: { include: { remarks: true } }, labels: true, watchers: true },
});
typeOf(order.customer).is<{ name: string; country: string; credit?: number } | null>();
typeOf<keyof (typeof order.lines)[number]>().is<
  'id' | 'orderId' | 'sku' | 'qty' | 'cost' | 'version' | 'createdAt' | 'remarkCount' | 'remarks'
>();

// Creates.
const { create, createMany, update, updateMany, upsert, upsertMany } = shop.orders;
const own = { title: 'a', customerId: 1 };
const line = { sku: 'a', qty: 1 };
await create.mutate({
  data: {
    title: 'a',
    customer: { create: { name: 'a', country: 'NZ' } },
    lines: { create: [{ sku: 'a', qty: 1, remarks: { create: [{ text: 'a' }] } }] },
    parcel: { create: { carrier: 'a' } },
    labels: { create: [{ name: 'a' }], findOrCreate: [{ name: 'b', through: { role: 'main' } }] },
  },
});
await createMany.mutate({ data: [{ ...own, lines: { set: [line] } }] });
// @ts-expect-error a child's required field
await create.mutate({ data: { ...own, lines: { create: [{ sku: 'a' }] } } });
// @ts-expect-error read-only in the child's crud
await create.mutate({ data: { ...own, lines: { create: [{ sku: 'a', qty: 1, cost: '1' }] } } });
await create.mutate({
  // @ts-expect-error a wrong field two levels down
  data: { ...own, lines: { create: [{ ...line, remarks: { create: [{ text: 'a', txt: 'a' }] } }] } },
});
// @ts-expect-error a new parent has no rows to delete
await create.mutate({ data: { ...own, lines: { create: [], delete: [1] } } });
// @ts-expect-error a bare list
await create.mutate({ data: { ...own, lines: [line] } });
// @ts-expect-error the relation has no `write`
await create.mutate({ data: { ...own, watchers: { create: [] } } });

// Updates.
await update.mutate({
  id: 1,
  data: {
    lines: {
      create: [line],
      update: [
        { id: 7, version: 1, data: { qty: 2, remarks: { delete: [1] } } },
        { id: 8, increment: { qty: 1 } },
      ],
      delete: [9],
    },
    parcel: { update: { carrier: 'b' } },
  },
});
await orders.update.mutate({
  id: 1,
  data: {
    lines: {
      set: [
        { id: 7, version: 1, qty: 3 },
        { sku: 'b', qty: 1 },
      ],
    },
  },
});
await updateMany.mutate({ rows: [{ id: 1, data: { parcel: { delete: true } } }] });
await update.mutate({ id: 1, data: { ...order, lines: { set: [...order.lines, line] }, labels: undefined } });
await update.mutate({ id: 1, data: await shop.orders.get.query({ id: 1 }) });
// @ts-expect-error `set` stands alone
await update.mutate({ id: 1, data: { lines: { set: [], delete: [1] } } });
// @ts-expect-error a new row of a `set` needs its required fields
await update.mutate({ id: 1, data: { lines: { set: [{ qty: 1 }] } } });
// @ts-expect-error a bare list
await update.mutate({ id: 1, data: { lines: [line] } });
// @ts-expect-error a wrong field in a child's update
await update.mutate({ id: 1, data: { lines: { update: [{ id: 1, data: { qty: 1, skew: 'a' } }] } } });
// @ts-expect-error one operation for a to-one relation
await update.mutate({ id: 1, data: { parcel: { update: {}, delete: true } } });
// @ts-expect-error a belongsTo is only created
await update.mutate({ id: 1, data: { customer: { update: { name: 'a' } } } });
// @ts-expect-error a hasMany finds nothing
await update.mutate({ id: 1, data: { lines: { findOrCreate: [line] } } });
// @ts-expect-error a belongsToMany has no `set`
await update.mutate({ id: 1, data: { labels: { set: [] } } });

// Upserts.
await upsert.mutate({
  data: {
    ...own,
    lines: {
      set: [
        { id: 1, qty: 1 },
        { ...line, remarks: { set: [] } },
      ],
    },
  },
});
await upsertMany.mutate({ data: [{ ...own, labels: { findOrCreate: [{ name: 'a' }] } }] });
// @ts-expect-error repeating it would add rows
await upsert.mutate({ data: { ...own, lines: { create: [line] } } });
// @ts-expect-error at any depth
await upsert.mutate({ data: { ...own, lines: { set: [{ ...line, remarks: { create: [] } }] } } });
// @ts-expect-error and for a to-one relation
await upsert.mutate({ data: { ...own, parcel: { create: { carrier: 'a' } } } });

await upsert.mutate({ data: { ...own, parcel: { set: { carrier: 'a' } } } });
await update.mutate({ id: 1, data: { parcel: { set: null } } });
// @ts-expect-error it may have to be created
await update.mutate({ id: 1, data: { parcel: { set: {} } } });
// @ts-expect-error a belongsTo has no `set`
await update.mutate({ id: 1, data: { customer: { set: null } } });
await createCrud(Line).upsert({ data: { ...line, orderId: 1, orgId: 1 }, increment: { qty: 1 } });
// @ts-expect-error not a field
await createCrud(Line).upsert({ data: { ...line, orderId: 1, orgId: 1 }, increment: { qtty: 1 } });

// A row sent back may spell out the time of an `optimisticLock`.
await createCrud(Order, { optimisticLock: 'updatedAt' }).update({ id: 1, data: { id: 1, updatedAt: new Date() } });
// @ts-expect-error without the option it would be ignored
await createCrud(Order).update({ id: 1, data: { id: 1, updatedAt: new Date() } });
// @ts-expect-error no other field can be the lock
createCrud(Order, { optimisticLock: 'title' });

// Only what `write` lists.
const ctx = { user: { orgId: 1 } };
export const adding = createCrud(Order, { relations: { lines: { crud: lines, write: ['create', 'update'] } } });
await adding.update({ id: 1, data: { lines: { create: [line], update: [] } } }, { ctx });
// @ts-expect-error no right to delete
await adding.update({ id: 1, data: { lines: { create: [], delete: [1] } } }, { ctx });
// @ts-expect-error `set` needs all three
await adding.update({ id: 1, data: { lines: { set: [] } } }, { ctx });
const limited = createCrud(Order, {
  relations: { lines: { crud: lines, write: ['create', 'update', 'delete'], limit: 5 } },
});
// @ts-expect-error and no limit
await limited.update({ id: 1, data: { lines: { set: [] } } }, { ctx });
typeOf<Extract<keyof inferCreateData<typeof adding>, 'lines' | 'parcel'>>().is<'lines'>();
createSchemas(Order, { relations: { lines: { crud: lines } } }).row.parse({}).lines?.[0]?.remarkCount;

// The options.
// @ts-expect-error the crud of the lines needs a context
await adding.count();
// @ts-expect-error with a user
await adding.count({}, { ctx: {} });
createCrudRouter(adding, { procedure: signedIn });
// @ts-expect-error this procedure's user may be null
createCrudRouter(adding, { procedure: t.procedure });
// @ts-expect-error so may this one's
createCrudRouter(Order, { procedure: t.procedure, relations: { lines: { crud: lines } } });
createCrudRouter(Order, { procedure: signedIn, relations: { lines: { crud: lines, scope: ({ ctx }) => ctx.user } } });
// @ts-expect-error `write` needs `crud`
createCrudRouter(Order, { relations: { lines: { fields: ['id'], write: ['create'] } } });
// @ts-expect-error a crud of another model
createCrudRouter(Order, { relations: { lines: { crud: customers } } });
// @ts-expect-error a model is not a crud
createCrudRouter(Order, { relations: { lines: { crud: Line } } });
// @ts-expect-error hidden by the crud
createCrudRouter(Order, { relations: { lines: { crud: lines, fields: ['orgId'] } } });
// @ts-expect-error a belongsTo is only created
createCrudRouter(Order, { relations: { customer: { crud: customers, write: ['delete'] } } });

// Link columns have the types of the join model, if the related model declares it.
typeOf(order.labels).is<{ id: number; name: string; through: { role: 'main' | 'other' } }[]>();
typeOf(order.watchers).is<{ through: { since: unknown } }[]>();
typeOf((await orders.get.query({ id: 1, include: { labels: { select: ['id'] } } })).labels).is<
  { id: number; through: { role: 'main' | 'other' } }[]
>();
await update.mutate({ id: 1, data: { labelIds: [1, { id: 2, through: { role: 'main' } }] } });
await shop.orders.addRelated.mutate({ id: 1, relation: 'labels', ids: [{ id: 2, through: { role: 'main' } }] });
await shop.orders.setRelated.mutate({ id: 1, relation: 'labels', ids: [1, { id: 2, through: {} }] });
// @ts-expect-error not a value of the column
await update.mutate({ id: 1, data: { labelIds: [{ id: 2, through: { role: 'a' } }] } });
// @ts-expect-error not a listed column
await update.mutate({ id: 1, data: { labelIds: [{ id: 2, through: { role: 'main', rank: 1 } }] } });
// @ts-expect-error unlinking sets nothing
await shop.orders.removeRelated.mutate({ id: 1, relation: 'labels', ids: [{ id: 2, through: {} }] });
// @ts-expect-error a to-one relation has no link
createCrudRouter(Order, { relations: { parcel: { fields: [], throughFields: ['role'] } } });

// An association tells a belongsToMany from a hasMany.
const association = Order.belongsToMany(Label, { through: 'Labelling' });
const linked = createCrud(Order, { relations: { more: { association, crud: createCrud(Label), write: ['create'] } } });
await linked.update({ id: 1, data: { more: { findOrCreate: [{ name: 'a' }] } } });
// @ts-expect-error shared rows are not deleted through a link
createCrud(Order, { relations: { more: { association, crud: createCrud(Label), write: ['delete'] } } });

declare const inputs: inferRouterInputs<ShopRouter>['orders'];
export const nameable = {
  orders,
  create: inputs.create,
  update: inputs.update,
  list: inputs.list,
  totals: inputs.aggregate,
};
