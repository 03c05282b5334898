import { DatabaseError, ValidationError } from 'sequelize';

class Missing extends Error {}

/** The error code that the library gives for what plain Sequelize throws. */
export function codeOf(error: any): string {
  if (error instanceof Missing) return 'NOT_FOUND';
  if (error instanceof ValidationError) return 'VALIDATION';
  if (error instanceof DatabaseError && (error.original as any).code?.startsWith('22')) return 'VALIDATION';
  throw error;
}

/** The library's operations, as an app would write them by hand. Each runs in a transaction of its own. */
export function plainCrud(model: any) {
  const asInstances = { raw: false, nest: false };
  const inOrder = { ...asInstances, order: [['id', 'ASC']] };
  const atomic =
    (work: (input: any, options: object) => Promise<unknown>) =>
    (input: unknown): Promise<any> =>
      model.sequelize.transaction((transaction) => work(input, { transaction }));
  const lookUp = (id: unknown, options: object) => model.findByPk(id, { ...asInstances, ...options });
  const find = async (id: unknown, options: object) => (await lookUp(id, options)) ?? Promise.reject(new Missing());
  const matching = (where: any, options: object) =>
    model.findAll({ ...inOrder, ...options, where: { id: where.id.in } });
  const reread = (row: any, options: object) => find(row.id, { ...options, paranoid: false });
  const create = async (data: object, options: object) => reread(await model.create(data, options), options);

  return {
    get: atomic(({ id }, options) => find(id, options)),
    list: atomic((_, options) => model.findAll({ ...inOrder, ...options })),
    create: atomic(({ data }, options) => create(data, options)),
    createMany: atomic(async ({ data }, options) => {
      const rows: unknown[] = [];
      for (const values of data) rows.push(await create(values, options));
      return rows;
    }),
    update: atomic(async ({ id, data }, options) =>
      reread(await (await find(id, options)).update(data, options), options),
    ),
    updateMany: atomic(async ({ rows, where, data }, options) => {
      const found = rows ? [] : await matching(where, options);
      for (const { id } of rows ?? []) found.push(await find(id, options));
      for (const [index, row] of found.entries())
        await row.update(rows?.[index].data ?? structuredClone(data), options);
      return { count: found.length };
    }),
    upsert: atomic(async ({ data: { id, ...data } }, options) => {
      const existing = await lookUp(id, { ...options, paranoid: false });
      if (!existing && model.autoIncrementAttribute) throw new Missing();
      if (!existing) return { data: await create({ id, ...data }, options), created: true };
      if (existing.deletedAt) await existing.restore(options);
      return { data: await reread(await (await find(id, options)).update(data, options), options), created: false };
    }),
    delete: atomic(async ({ id }, options) => {
      const row = await find(id, options);
      await row.destroy(options);
      return model.options.paranoid ? reread(row, options) : row;
    }),
    deleteMany: atomic(async ({ where }, options) => {
      const found = await matching(where, options);
      for (const row of found) await row.destroy(options);
      return { count: found.length };
    }),
    restore: atomic(async ({ id }, options) => {
      const row = await find(id, { ...options, paranoid: false });
      if (row.deletedAt) await row.restore(options);
      return reread(row, options);
    }),
  };
}
