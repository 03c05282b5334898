import { DataTypes, type Sequelize } from 'sequelize';
import { allProcedures } from '../../src/resource/procedures.js';
import { cleanupTables } from '../../src/testing/index.js';
import { crudOf } from '../support/loose.js';
import { allWrites, sameOrg } from '../support/options.js';

const { DECIMAL, INTEGER, STRING } = DataTypes;

export const call = { ctx: { orgId: 1 } };

/** Orders of two tenants, with a relation of each kind, all through cruds. */
export async function defineShop(sequelize: Sequelize, hooks: object = {}) {
  const define = (name: string, attributes: any, options = {}): any =>
    sequelize.define(
      name,
      { orgId: INTEGER, ...attributes },
      { underscored: true, timestamps: false, hooks: { ...hooks }, ...options },
    );
  const Customer = define('Customer', { name: { type: STRING, allowNull: false } });
  const Order = define('Order', { code: { type: STRING, unique: true }, title: STRING }, { version: true });
  const Line = define(
    'Line',
    { sku: { type: STRING, allowNull: false }, qty: { type: INTEGER, validate: { min: 1 } }, cost: DECIMAL(8, 2) },
    { version: true, indexes: [{ unique: true, fields: ['order_id', 'sku'] }] },
  );
  const Note = define('Note', { text: STRING }, { timestamps: true, paranoid: true });
  const Address = define('Address', { city: STRING });
  const Tag = define('Tag', { name: STRING }, { indexes: [{ unique: true, fields: ['org_id', 'name'] }] });
  const OrderTag = define(
    'OrderTag',
    { role: { type: STRING, defaultValue: 'plain', validate: { len: [2, 8] } }, rank: INTEGER },
    { timestamps: true },
  );
  Order.belongsTo(Customer, { as: 'customer', foreignKey: 'customerId' });
  Order.hasMany(Line, { as: 'lines', foreignKey: { name: 'orderId', allowNull: false }, onDelete: 'CASCADE' });
  Order.hasOne(Address, { as: 'address', foreignKey: 'orderId' });
  Order.belongsToMany(Tag, { as: 'tags', through: OrderTag, foreignKey: 'orderId', otherKey: 'tagId' });
  Line.hasMany(Note, { as: 'notes', foreignKey: 'lineId' });
  await sequelize.sync();

  const policy = { scope: sameOrg, assign: sameOrg, hidden: ['orgId'] };
  const lineOptions = {
    ...policy,
    readOnly: ['cost'],
    relations: { notes: { crud: crudOf(Note, policy), write: allWrites } },
  };
  const options = {
    ...policy,
    procedures: allProcedures.filter((name) => name !== 'restore'),
    relations: {
      customer: { crud: crudOf(Customer, policy), write: ['create'] },
      lines: { crud: crudOf(Line, lineOptions), write: allWrites },
      address: { crud: crudOf(Address, policy), write: allWrites },
      tags: {
        crud: crudOf(Tag, policy),
        write: ['create'],
        idsField: 'tagIds',
        throughFields: ['role', 'rank', 'createdAt'],
      },
    },
  };
  /** The orders' crud, with further options for its lines' crud, for that relation, and for itself. */
  const ordersWith = (ofLines: object, ofRelation: object = {}, own: object = {}) => {
    const lines = { crud: crudOf(Line, { ...lineOptions, ...ofLines }), write: allWrites, ...ofRelation };
    return crudOf(Order, { ...options, relations: { ...options.relations, lines }, ...own });
  };

  /** Order 1 has lines 1 (a) and 2 (b), and line 3 of the other tenant's. Order 2 has line 4. */
  async function seed() {
    await cleanupTables(sequelize);
    await Order.bulkCreate(['one', 'two'].map((code) => ({ orgId: 1, code })));
    await Line.bulkCreate([
      { orgId: 1, orderId: 1, sku: 'a', qty: 1, cost: 5 },
      { orgId: 1, orderId: 1, sku: 'b', qty: 2 },
      { orgId: 2, orderId: 1, sku: 'theirs', qty: 3 },
      { orgId: 1, orderId: 2, sku: 'a', qty: 4 },
    ]);
    await Tag.bulkCreate([
      { orgId: 1, name: 'old' },
      { orgId: 2, name: 'new' },
    ]);
  }
  const tables = () =>
    Promise.all(
      Object.values(sequelize.models).map((model) =>
        model.findAll({ raw: true, paranoid: false, order: [...model.primaryKeyAttributes] }),
      ),
    );
  const linesOf = async (orderId: number) =>
    (await Line.findAll({ where: { orderId }, order: ['sku'] })).map(({ sku, qty }) => `${sku}${qty}`).join(' ');
  return {
    Order,
    Line,
    Note,
    Tag,
    OrderTag,
    Address,
    Customer,
    options,
    orders: crudOf(Order, options),
    ordersWith,
    seed,
    tables,
    linesOf,
  };
}
