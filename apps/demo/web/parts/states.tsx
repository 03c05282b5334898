import type { ReactNode } from 'react';
import { getCrudError } from 'trpc-sequelize/client';
import { queryClient } from '../trpc';

export function Loading() {
  return (
    <div className="state" role="status">
      <span className="spinner" />
      Loading…
    </div>
  );
}

export function Empty({ title, children }: { title: string; children: ReactNode }) {
  return (
    <div className="state" role="status">
      <strong>{title}</strong>
      {children}
    </div>
  );
}

export function Failure({ error, onRetry }: { error: { message: string }; onRetry?: () => void }) {
  const retry = () => {
    queryClient.refetchQueries({ type: 'active', predicate: (query) => query.state.status === 'error' });
    onRetry?.();
  };

  if (getCrudError(error)?.errorCode === 'NOT_FOUND') {
    return (
      <Empty title="No such post">
        It was deleted, or it belongs to another tenant.
        <a href="#/table">Back to the table</a>
      </Empty>
    );
  }
  return (
    <div className="state failure" role="alert">
      <strong>That did not load</strong>
      {error.message}
      <button type="button" onClick={retry}>
        Try again
      </button>
    </div>
  );
}
