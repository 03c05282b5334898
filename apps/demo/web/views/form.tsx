import { useMutation } from '@tanstack/react-query';
import { useState } from 'react';
import { getCrudError } from 'trpc-sequelize/client';
import { type Choices, PostFields, type PostValues } from '../parts/post-fields';
import { Call, View } from '../parts/view';
import { type Post, trpc } from '../trpc';

interface FormProps extends Choices {
  post: Post | undefined;
  onReload: () => void;
}

export function Form({ post, onReload, ...choices }: FormProps) {
  // The version that this edit began with. A refetch must not replace it, or a conflict would pass unseen.
  const [target] = useState(post && { id: post.id, version: post.version });
  const [data, setData] = useState<PostValues>({
    title: post?.title ?? '',
    body: post?.body ?? '',
    status: post?.status ?? 'live',
    authorId: post?.authorId ?? choices.authors[0]?.id ?? 0,
    tagIds: post?.tags?.map((tag) => tag.id) ?? [],
  });

  const create = useMutation(trpc.posts.create.mutationOptions());
  const update = useMutation(trpc.posts.update.mutationOptions());
  const rival = useMutation(trpc.posts.update.mutationOptions());
  const thenShow = { onSuccess: (saved: Post) => location.replace(`#/post/${saved.id}`) };
  const saving = create.isPending || update.isPending;

  function save() {
    if (saving) return;
    if (target) update.mutate({ ...target, data }, thenShow);
    else create.mutate({ data }, thenShow);
  }

  const error = create.error ?? update.error ?? rival.error;
  const failure = getCrudError(error);
  const isStale = failure?.errorCode === 'STALE_VERSION';

  return (
    <View
      calls={
        <Call name={`posts.${target ? 'update' : 'create'}.mutate`} input={{ ...target, data }}>
          The form checks nothing: try an empty title, or one that is taken. <code>getCrudError(error).fields</code>{' '}
          says where each message belongs. The row and its tags are saved in one transaction.
        </Call>
      }
    >
      <div className="heading">
        <h1>{target ? 'Edit post' : 'New post'}</h1>
      </div>
      <form
        className="card"
        onSubmit={(event) => {
          event.preventDefault();
          save();
        }}
      >
        <PostFields data={data} onChange={setData} errors={failure?.fields ?? []} {...choices} />

        {error && !isStale && (
          <p className="notice" role="alert">
            <strong>Not saved.</strong> {failure?.fields.length ? 'See the marked fields.' : error.message}
          </p>
        )}
        {target && isStale && (
          <div className="notice" role="alert">
            <p>
              <strong>Someone else has changed this post</strong> since you began, so your edit was not saved.
            </p>
            <div className="actions">
              <button type="button" onClick={onReload}>
                Load their version
              </button>
              <button type="button" onClick={() => update.mutate({ id: target.id, data }, thenShow)}>
                Overwrite it with mine
              </button>
            </div>
          </div>
        )}

        <div className="actions">
          <button type="submit" className="primary" aria-disabled={saving}>
            Save
          </button>
          <a className="button" href={target ? `#/post/${target.id}` : '#/table'}>
            Cancel
          </a>
          {target && (
            <button
              type="button"
              className="link"
              onClick={() =>
                rival.mutate({ id: target.id, data: { body: `Rewritten at ${new Date().toISOString()}` } })
              }
            >
              {rival.isSuccess ? 'Changed elsewhere: now try to save' : 'Simulate an edit by someone else'}
            </button>
          )}
        </div>
      </form>
    </View>
  );
}
