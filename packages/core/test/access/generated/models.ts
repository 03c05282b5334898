// The models that every generated router is made of. All have the same columns, so any option fits any of them.
import { DataTypes, type Model, type ModelStatic, type Sequelize } from 'sequelize';

export const TABLES = ['User', 'Post', 'Comment', 'Tag'] as const;
export const JOIN_TABLES = ['PostTag', 'PostLink'] as const;
export type TableName = (typeof TABLES)[number];
export type AnyTableName = TableName | (typeof JOIN_TABLES)[number];
export type Models = Record<AnyTableName, ModelStatic<Model>>;

/** Who makes every call. */
export const CALLER = { id: 1, orgId: 1, isAdmin: false };
export const OTHER_ORG = 2;
export const READ_ONLY_TITLE = 'cat';
export const DEFAULTS = { status: 'draft', secret: 0, meta: null };

export interface Association {
  source: TableName;
  name: string;
  kind: 'belongsTo' | 'hasOne' | 'hasMany' | 'belongsToMany';
  target: TableName;
  foreignKey: string;
  through?: AnyTableName;
  otherKey?: string;
  /** What its relation is given as `when`. */
  when?: { title: string };
}

const direct = (source: TableName, kind: Association['kind'], name: string, target: TableName, foreignKey: string) =>
  ({ source, kind, name, target, foreignKey }) satisfies Association;

/** A polymorphic key. A tag with another title is about something that no router knows. */
export const SUBJECT = { ...direct('Tag', 'belongsTo', 'subject', 'Post', 'subjectId'), when: { title: 'ant' } };

export const ASSOCIATIONS: Association[] = [
  direct('User', 'hasMany', 'posts', 'Post', 'ownerId'),
  direct('User', 'hasMany', 'comments', 'Comment', 'ownerId'),
  direct('Post', 'belongsTo', 'owner', 'User', 'ownerId'),
  direct('Post', 'belongsTo', 'parent', 'Post', 'parentId'),
  direct('Post', 'hasMany', 'kids', 'Post', 'parentId'),
  direct('Post', 'hasOne', 'sequel', 'Post', 'prequelId'),
  direct('Post', 'hasMany', 'comments', 'Comment', 'postId'),
  direct('Post', 'hasOne', 'answer', 'Comment', 'questionId'),
  direct('Comment', 'belongsTo', 'owner', 'User', 'ownerId'),
  direct('Comment', 'belongsTo', 'post', 'Post', 'postId'),
  direct('Comment', 'belongsTo', 'quoted', 'Post', 'quotedId'),
  direct('Comment', 'hasMany', 'replies', 'Comment', 'replyToId'),
  direct('Tag', 'hasMany', 'comments', 'Comment', 'tagId'),
  SUBJECT,
  { ...direct('Post', 'belongsToMany', 'tags', 'Tag', 'postId'), through: 'PostTag', otherKey: 'tagId' },
  { ...direct('Tag', 'belongsToMany', 'posts', 'Post', 'tagId'), through: 'PostTag', otherKey: 'postId' },
  { ...direct('Post', 'belongsToMany', 'linked', 'Post', 'fromId'), through: 'PostLink', otherKey: 'toId' },
  // A join table that can have a router, and so a policy, of its own.
  { ...direct('Post', 'belongsToMany', 'mentions', 'Tag', 'postId'), through: 'Comment', otherKey: 'tagId' },
];

/** For each table, the table that each of its foreign keys points at. */
export const FOREIGN_KEYS: Record<AnyTableName, Record<string, TableName>> = {
  User: {},
  Post: { ownerId: 'User', parentId: 'Post', prequelId: 'Post' },
  Comment: {
    ownerId: 'User',
    postId: 'Post',
    quotedId: 'Post',
    questionId: 'Post',
    replyToId: 'Comment',
    tagId: 'Tag',
  },
  Tag: { ownerId: 'User', subjectId: 'Post' },
  PostTag: { postId: 'Post', tagId: 'Tag' },
  PostLink: { fromId: 'Post', toId: 'Post' },
};

/** The keys of the `hasOne` associations. No two of the caller's rows share a value. */
export const HAS_ONE_KEYS = ['prequelId', 'questionId'];

export const isToMany = ({ kind }: Association) => kind === 'hasMany' || kind === 'belongsToMany';
export const isJoinTable = (table: AnyTableName) => (JOIN_TABLES as readonly string[]).includes(table);

export function defineModels(sequelize: Sequelize): Models {
  const models = {} as Models;
  const keysOf = (table: AnyTableName, primaryKey: boolean) =>
    Object.fromEntries(Object.keys(FOREIGN_KEYS[table]).map((key) => [key, { type: DataTypes.INTEGER, primaryKey }]));

  for (const table of TABLES) {
    const attributes = {
      id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true },
      // A write that neither sets nor checks the tenant lands in the other one.
      orgId: { type: DataTypes.INTEGER, allowNull: false, defaultValue: OTHER_ORG },
      code: DataTypes.TEXT,
      title: DataTypes.TEXT,
      score: DataTypes.INTEGER,
      locked: { type: DataTypes.BOOLEAN, allowNull: false, defaultValue: false },
      status: { type: DataTypes.TEXT, allowNull: false, defaultValue: DEFAULTS.status },
      secret: { type: DataTypes.INTEGER, allowNull: false, defaultValue: DEFAULTS.secret },
      meta: DataTypes.JSONB,
      ...keysOf(table, false),
    };
    models[table] = sequelize.define(table, attributes, {
      freezeTableName: true,
      createdAt: false,
      updatedAt: table === 'Post',
      paranoid: table === 'Post',
      version: table === 'Comment',
      indexes: [{ unique: true, fields: ['orgId', 'code'] }],
    });
  }
  for (const table of JOIN_TABLES) {
    const attributes = { ...keysOf(table, true), title: DataTypes.TEXT };
    models[table] = sequelize.define(table, attributes, { freezeTableName: true, timestamps: false });
  }

  // A constraint would let PostgreSQL itself tell of another tenant's rows, or cascade into them.
  for (const { source, kind, name, target, foreignKey, through, otherKey } of ASSOCIATIONS) {
    const join = through && { through: { model: models[through], unique: false }, otherKey };
    models[source][kind](models[target], { as: name, foreignKey, constraints: false, ...join } as never);
  }
  return models;
}
