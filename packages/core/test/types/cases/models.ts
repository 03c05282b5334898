import {
  type CreationOptional,
  type ForeignKey,
  type HasManyGetAssociationsMixin,
  type InferAttributes,
  type InferCreationAttributes,
  Model,
  type NonAttribute,
  type Range,
} from 'sequelize';

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

export class User extends Model<InferAttributes<User>, InferCreationAttributes<User>> {
  declare id: CreationOptional<number>;
  declare name: string;
  declare email: string;
  declare passwordHash: string;
  declare posts?: NonAttribute<Post[]>;
  declare manager?: NonAttribute<User | null>;
  declare getPosts: HasManyGetAssociationsMixin<Post>;
}

export class Post extends Model<InferAttributes<Post>, InferCreationAttributes<Post>> {
  declare id: CreationOptional<number>;
  declare orgId: number;
  declare title: string;
  declare status: CreationOptional<'draft' | 'live'>;
  declare score: number | null;
  declare authorId: ForeignKey<User['id']> | null;
  declare createdAt: CreationOptional<Date>;
  declare author?: NonAttribute<User>;
  declare tags?: NonAttribute<Tag[]>;
  declare comments?: NonAttribute<Comment[]>;
}

export class Tag extends Model<InferAttributes<Tag>, InferCreationAttributes<Tag>> {
  declare id: CreationOptional<string>;
  declare name: string;
}

export class Comment extends Model<InferAttributes<Comment>, InferCreationAttributes<Comment>> {
  declare id: CreationOptional<number>;
  declare body: string;
  declare author?: NonAttribute<User>;
}

export class Seat extends Model<InferAttributes<Seat>, InferCreationAttributes<Seat>> {
  declare row: string;
  declare number: number;
  declare taken: CreationOptional<boolean>;
}

export interface Settings {
  theme: 'dark' | 'light';
  size: number;
}

export class Sample extends Model<InferAttributes<Sample>, InferCreationAttributes<Sample>> {
  declare id: CreationOptional<number>;
  declare flag: CreationOptional<boolean>;
  declare at: Date | null;
  declare price: string;
  declare bytes: CreationOptional<Buffer>;
  declare labels: CreationOptional<string[]>;
  declare span: Range<number> | null;
  declare document: CreationOptional<Json>;
  declare settings: CreationOptional<Settings>;
  declare loose: any;
  declare version: CreationOptional<number>;
  declare deletedAt: CreationOptional<Date | null>;
  get label(): string {
    return this.price;
  }
}
