import { DataTypes, Model, type ModelDefined, type Optional, type Sequelize } from 'sequelize';
import { Model as DecoratedModel } from 'sequelize-typescript';
import { createCrud, type inferCreateData } from 'trpc-sequelize';
import type { TagRow } from './app.js';
import { typeOf } from './expect.js';
import { Post, Tag, User } from './models.js';

declare const sequelize: Sequelize;

// Interfaces, on a class and through `define`.
export interface NoteAttributes {
  id: number;
  text: string;
  pinned: boolean;
  colour?: string;
  createdAt?: Date;
}
export type NoteCreation = Optional<NoteAttributes, 'id' | 'pinned'>;
type NoteRow = { id: number; text: string; pinned: boolean; colour: string | null; createdAt: Date };
type NoteData = { text: string; pinned?: boolean; colour?: string | null };

export class Note extends Model<NoteAttributes, NoteCreation> {
  declare readonly tags?: Tag[];
}
export const notes = createCrud(Note, { relations: { tags: { fields: ['name'] } } });
typeOf(await notes.get({ id: 1 })).is<NoteRow>();
typeOf((await notes.get({ id: 1, include: { tags: true } })).tags).is<{ name: string }[]>();
typeOf<inferCreateData<typeof notes>>().is<NoteData>();

const DefinedNote: ModelDefined<NoteAttributes, NoteCreation> = sequelize.define('note', {
  id: DataTypes.INTEGER,
  text: DataTypes.TEXT,
  pinned: DataTypes.BOOLEAN,
});
export const definedNotes = createCrud(DefinedNote, {
  relations: {
    owner: { association: DefinedNote.belongsTo(User, { as: 'owner' }), fields: ['name'] },
    tags: { association: DefinedNote.belongsToMany(Tag, { through: 'noteTags' }), fields: ['id'], idsField: 'tagIds' },
  },
});
typeOf(await definedNotes.get({ id: 1, select: ['id'], include: { owner: true, tags: true } })).is<{
  id: number;
  owner: { name: string } | null;
  tags: { id: string }[];
}>();
typeOf<inferCreateData<typeof definedNotes>['tagIds']>().is<readonly string[] | undefined>();

// No types at all: any name, and `unknown` for every value.
const Loose = sequelize.define('loose', { name: DataTypes.TEXT });
export const loose = createCrud(Loose, {
  hidden: ['secret'],
  relations: { parts: { fields: ['name'], idsField: 'partIds' } },
  scope: () => ({ name: 'a' }),
  assign: () => ({ orgId: 1 }),
  searchable: ['name', 'parts.name'],
  facets: ['name'],
  cursorColumn: 'name',
});
const call = { ctx: {} };
const row = await loose.create({ data: { name: 'a', partIds: [1] } }, call);
typeOf(row.name).is<unknown>();
await loose.update({ id: row.id, data: { name: 'b' } }, call);
await loose.upsert({ data: { id: 1 }, conflictFields: ['name'], updateFields: ['name'] }, call);
await loose.list({ where: { name: { contains: 'a' }, OR: [{ id: 1 }] }, orderBy: [{ field: 'name' }] }, call);
await loose.aggregate({ groupBy: ['name'], sum: ['size'] }, call);
typeOf(await createCrud(Loose).list({ select: ['name'] })).is<{ name: unknown }[]>();
typeOf(await createCrud(Loose).get({ id: 1 })).is<{ [field: string]: unknown }>();
declare const anything: any;
typeOf(await createCrud(anything).get({ id: 1 })).is<{ [field: string]: unknown }>();

// A scoped model.
export const scoped = createCrud(Tag.scope('visible'));
typeOf(await scoped.list()).is<TagRow[]>();
createCrud(Post.unscoped(), { relations: { author: { fields: ['name'] } } });

// sequelize-typescript, whose decorators leave no trace in the types.
export class Team extends DecoratedModel {
  declare name: string;
  declare motto?: string;
  declare players: Player[];
}
export class Player extends DecoratedModel<Player> {
  declare id: string;
  declare createdAt: Date;
  declare team: Team;
}
export class Coach extends DecoratedModel<NoteAttributes, NoteCreation> {}

export const teams = createCrud(Team, { relations: { players: { fields: ['id'] } } });
typeOf(await teams.get({ id: 1, include: { players: true } })).is<{
  id: number;
  name: string;
  motto: string | null;
  players: { id: string }[];
}>();
typeOf<inferCreateData<typeof teams>>().is<{ name?: string; motto?: string | null }>();
typeOf(await createCrud(Player).get({ id: 'a' })).is<{ id: string; createdAt: Date }>();
typeOf(await createCrud(Coach).get({ id: 1 })).is<NoteRow>();
