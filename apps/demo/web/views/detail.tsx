import { useMutation } from '@tanstack/react-query';
import { useSubscription } from '@trpc/tanstack-react-query';
import { formatCount } from '../format';
import { Byline, Status, Tags } from '../parts/labels';
import { Failure, Loading } from '../parts/states';
import { Call, View } from '../parts/view';
import { trpc } from '../trpc';

export function Detail({ id, onDelete }: { id: number; onDelete: (id: number) => void }) {
  const watch = useSubscription(trpc.posts.watch.subscriptionOptions({ id }));
  const like = useMutation(trpc.posts.like.mutationOptions());

  function content() {
    const post = watch.data;
    if (watch.status === 'error') return <Failure error={watch.error} onRetry={watch.reset} />;
    if (!post) return <Loading />;
    return (
      <article className="post">
        <h2>{post.title}</h2>
        <Byline post={post} />
        <p className="body">{post.body}</p>
        <Tags post={post} />
        <dl aria-live="polite">
          <dt>Status</dt>
          <dd>
            <Status post={post} />
          </dd>
          <dt>Likes</dt>
          <dd>{formatCount(post.likes)}</dd>
          <dt>Version</dt>
          <dd>{post.version}</dd>
        </dl>
        <div className="actions">
          <a className="button primary" href={`#/edit/${id}`}>
            Edit
          </a>
          <button type="button" onClick={() => like.mutate({ id })}>
            Like
          </button>
          <button type="button" className="danger" onClick={(click) => click.detail < 2 && onDelete(id)}>
            Delete
          </button>
          <a href={`#/edit/${id}`} target="_blank" rel="noreferrer">
            Edit in a second tab
          </a>
        </div>
        <p className="error" aria-live="polite">
          {like.error?.message}
        </p>
      </article>
    );
  }

  return (
    <View
      calls={
        <>
          <Call name="posts.watch.subscriptionOptions" input={{ id }}>
            The row now, then again at each change, whoever makes it. It ends with <code>NOT_FOUND</code> when the post
            is deleted.
          </Call>
          <Call name="posts.like.mutate" input={{ id }}>
            A custom procedure. The page ignores its result: the new count arrives through <code>watch</code>.
          </Call>
          <Call name="posts.delete.mutate" input={{ id }}>
            A soft delete, since the model is paranoid. Undo is <code>posts.restore</code>.
          </Call>
        </>
      }
    >
      <div className="heading">
        <h1>Post {id}</h1>
        {watch.status === 'pending' && <output className="status live">Watching for changes</output>}
        {watch.status === 'connecting' && <output className="status draft">Connecting…</output>}
      </div>
      <div className="card">{content()}</div>
    </View>
  );
}
