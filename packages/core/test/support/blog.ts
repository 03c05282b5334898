import { DataTypes, type Sequelize } from 'sequelize';
import { modelsOn } from './models.js';

/** Users, posts, tags and comments, with one association of each kind. */
export async function defineBlog(sequelize: Sequelize) {
  const define = modelsOn(sequelize);
  const User = define('User', { name: DataTypes.STRING, secret: DataTypes.STRING, active: DataTypes.BOOLEAN });
  const Profile = define('Profile', { bio: DataTypes.TEXT });
  const Post = define('Post', {
    title: { type: DataTypes.STRING, allowNull: false },
    status: DataTypes.ENUM('draft', 'live'),
    score: DataTypes.INTEGER,
    labels: DataTypes.ARRAY(DataTypes.TEXT),
  });
  const Tag = define('Tag', { name: DataTypes.STRING });
  const Comment = define(
    'Comment',
    { body: DataTypes.TEXT, votes: DataTypes.INTEGER },
    { timestamps: true, paranoid: true },
  );
  const PostTag = define('PostTag', {});

  User.hasOne(Profile, { as: 'profile', foreignKey: 'userId' });
  User.hasMany(Post, { as: 'posts', foreignKey: 'authorId' });
  User.belongsTo(User, { as: 'manager', foreignKey: 'managerId' });
  User.hasMany(User, { as: 'reports', foreignKey: 'managerId' });
  Post.belongsTo(User, { as: 'author', foreignKey: 'authorId' });
  Post.hasMany(Comment, { as: 'comments', foreignKey: 'postId' });
  Post.belongsToMany(Tag, { as: 'tags', through: PostTag, foreignKey: 'postId', otherKey: 'tagId' });
  Tag.belongsToMany(Post, { as: 'posts', through: PostTag, foreignKey: 'tagId', otherKey: 'postId' });
  Comment.belongsTo(User, { as: 'author', foreignKey: 'authorId' });
  await sequelize.sync();
  return { User, Profile, Post, Tag, Comment, PostTag };
}

export const postRelations = {
  author: { fields: ['id', 'name'], relations: { profile: { fields: ['bio'] }, manager: { fields: ['name'] } } },
  tags: { fields: ['id', 'name'], idsField: 'tagIds' },
  comments: { fields: ['id', 'body', 'votes'], relations: { author: { fields: ['name'] } } },
};
