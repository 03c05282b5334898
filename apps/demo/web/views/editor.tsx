import { skipToken, useQuery } from '@tanstack/react-query';
import { Failure, Loading } from '../parts/states';
import { Call, View } from '../parts/view';
import { queryClient, trpc } from '../trpc';
import { Form } from './form';

/** Loads what the form needs. Without an `id` it is for a new post. */
export function Editor({ id }: { id?: number }) {
  // Not kept in the cache, so that an edit always starts from the latest version.
  const post = useQuery(trpc.posts.get.queryOptions(id === undefined ? skipToken : { id }, { gcTime: 0 }));
  const authors = useQuery(trpc.users.list.queryOptions({ orderBy: [{ field: 'name' }] }));
  const tags = useQuery(trpc.tags.list.queryOptions({ orderBy: [{ field: 'name' }] }));

  if (authors.data && tags.data && (post.data || id === undefined)) {
    const reload = () => queryClient.resetQueries(trpc.posts.get.queryFilter());
    return <Form post={post.data} authors={authors.data} tags={tags.data} onReload={reload} />;
  }

  const error = post.error ?? authors.error ?? tags.error;
  return (
    <View
      calls={
        id !== undefined && (
          <Call name="posts.get.queryOptions" input={{ id }}>
            A post outside the scope is <code>NOT_FOUND</code>, like one that never existed.
          </Call>
        )
      }
    >
      <div className="heading">
        <h1>{id === undefined ? 'New post' : 'Edit post'}</h1>
      </div>
      <div className="card">{error ? <Failure error={error} /> : <Loading />}</div>
    </View>
  );
}
