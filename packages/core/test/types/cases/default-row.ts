import type { inferDefaultRow, inferRow } from 'trpc-sequelize/client';
import { type AppRouter, type Author, api, type Flat, type PostFields } from './app.js';
import { typeOf } from './expect.js';

type Post = inferDefaultRow<AppRouter['posts']>;
declare const post: Post;
declare const tag: inferDefaultRow<AppRouter['tags']>;
declare const anyPost: inferRow<AppRouter['posts']>;

typeOf(post).is<Flat<PostFields & { author: Author | null }>>();
typeOf(await api.posts.get.query({ id: 1 })).is<Post>();
typeOf(tag).is<inferRow<AppRouter['tags']>>();
typeOf(anyPost.author).is<Author | null | undefined>();
