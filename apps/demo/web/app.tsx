import { useMutation } from '@tanstack/react-query';
import { Activity, useEffect, useRef, useState } from 'react';
import { useHash } from './hooks';
import { Header } from './parts/header';
import { Undo } from './parts/undo';
import { trpc } from './trpc';
import { Detail } from './views/detail';
import { Editor } from './views/editor';
import { Feed } from './views/feed';
import { Table } from './views/table';

export function App() {
  const hash = useHash();
  const [, view = 'table', id] = /^#\/(feed|new|post(?=\/\d)|edit(?=\/\d))\/?(\d*)$/.exec(hash) ?? [];

  const remove = useMutation(trpc.posts.delete.mutationOptions());
  const onDelete = (id: number) => {
    // A second try at the same post would fail, and its error would take the place of Undo.
    if (remove.variables?.id !== id || remove.isError) remove.mutate({ id });
  };
  // A watch ends when its row is deleted, so an undo has to start a new one.
  const [undone, setUndone] = useState(0);

  // When the focused link or button goes away, the keyboard carries on from the top of the view.
  const main = useRef<HTMLElement>(null);
  const refocus = () => main.current?.focus({ preventScroll: true });
  useEffect(() => {
    const arrive = () => {
      main.current?.focus({ preventScroll: true });
      scrollTo(0, 0);
    };
    addEventListener('hashchange', arrive);
    return () => removeEventListener('hashchange', arrive);
  }, []);

  return (
    <>
      <Header view={view} hash={hash} />
      <main ref={main} tabIndex={-1}>
        {/* Hidden rather than removed, so that its filters are still set after a visit to a post. */}
        <Activity mode={view === 'table' ? 'visible' : 'hidden'}>
          <Table onDelete={onDelete} />
        </Activity>
        {view === 'feed' && <Feed />}
        {view === 'post' && <Detail key={`${id} ${undone}`} id={Number(id)} onDelete={onDelete} />}
        {view === 'edit' && <Editor key={id} id={Number(id)} />}
        {view === 'new' && <Editor />}
      </main>
      {(remove.isSuccess || remove.isError) && (
        <Undo
          deleted={remove.data}
          error={remove.error}
          onUndone={() => setUndone(undone + 1)}
          onClose={() => {
            remove.reset();
            refocus();
          }}
        />
      )}
    </>
  );
}
