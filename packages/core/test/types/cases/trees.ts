import {
  type CreationOptional,
  type ForeignKey,
  type InferAttributes,
  type InferCreationAttributes,
  Model,
  type NonAttribute,
} from 'sequelize';
import { createCrud } from 'trpc-sequelize';
import { typeOf } from './expect.js';

class Photo extends Model<InferAttributes<Photo>, InferCreationAttributes<Photo>> {
  declare id: CreationOptional<number>;
  declare title: string;
}

class Folder extends Model<InferAttributes<Folder>, InferCreationAttributes<Folder>> {
  declare id: CreationOptional<number>;
  declare name: string;
  declare size: CreationOptional<number>;
  declare coverType: 'photo' | 'video';
  declare coverId: ForeignKey<number | null>;
  declare parentId: ForeignKey<number | null>;
  declare parent?: NonAttribute<Folder>;
  declare children?: NonAttribute<Folder[]>;
  declare photo?: NonAttribute<Photo>;
  declare photos?: NonAttribute<Photo[]>;
}

const photos = createCrud(Photo);
const folders = createCrud(Folder, {
  computed: { count: { count: 'children' }, total: { sum: 'children.size' } },
  filterable: ['name', 'children', 'parent.name'],
  defaultInclude: { children: true },
  relations: {
    children: { crud: 'self', depth: 5, write: ['create', 'update', 'delete'], orderBy: [{ field: 'count' }] },
    parent: { crud: 'self', depth: 2 },
    photo: { crud: photos, when: { coverType: 'photo' }, write: ['create'] },
    photos: { crud: photos, throughFields: ['position'], orderBy: [{ field: 'through.position' }] },
  },
});

// A tree has its relations to their depth, and its computed fields at the last level too.
const four = {
  children: { include: { children: { include: { children: { include: { children: true } } } } } },
} as const;
const root = await folders.get({ id: 1, include: { children: { include: four } } });
const last = root.children[0]?.children[0]?.children[0]?.children[0]?.children[0];
typeOf(last?.count).is<number | undefined>();
typeOf(last?.total).is<number | null | undefined>();
// @ts-expect-error: six levels
await folders.get({ id: 1, include: { children: { include: { children: { include: four } } } } });
await folders.list({
  where: { children: { some: { children: { some: { name: 'a' } } } } },
  orderBy: [{ field: 'parent.parent.name' }],
});
// @ts-expect-error: three levels
await folders.list({ orderBy: [{ field: 'parent.parent.parent.name' }] });
await folders.get({ id: 1, include: { parent: { include: four } } });
// @ts-expect-error: a second turn
await folders.get({ id: 1, include: { parent: { include: { children: { include: { parent: true } } } } } });

const row = { name: 'a', coverType: 'photo' } as const;
await folders.create({ data: { ...row, children: { create: [{ ...row, children: { create: [row] } }] } } });
await folders.create({
  // @ts-expect-error: not a name
  data: { ...row, children: { create: [{ ...row, children: { create: [{ ...row, name: 1 }] } }] } },
});
// @ts-expect-error: too deep
createCrud(Folder, { relations: { children: { crud: 'self', depth: 11 } } });
// @ts-expect-error: no tree
createCrud(Folder, { relations: { photos: { crud: photos, depth: 2 } } });
// @ts-expect-error: another model
createCrud(Folder, { relations: { photos: { crud: 'self' } } });

// `when` names the row's own attributes, which a nested create sets.
await folders.create({ data: { name: 'a', photo: { create: { title: 'a' } } } });
// @ts-expect-error: not a value of it
createCrud(Folder, { relations: { photo: { crud: photos, when: { coverType: 'song' } } } });
// @ts-expect-error: not an attribute
createCrud(Folder, { relations: { photo: { crud: photos, when: { coverTyp: 'photo' } } } });

// An include sorts by one of `throughFields`.
await folders.list({ include: { photos: { orderBy: [{ field: 'through.position' }] } } });
// @ts-expect-error: not listed
await folders.list({ include: { photos: { orderBy: [{ field: 'through.weight' }] } } });
