import { useEffect, useState, useSyncExternalStore } from 'react';

function onHashChange(notify: () => void) {
  addEventListener('hashchange', notify);
  return () => removeEventListener('hashchange', notify);
}

export const useHash = () => useSyncExternalStore(onHashChange, () => location.hash);

/** The value, once it has stopped changing for a moment. */
export function useDebounced<T>(value: T) {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), 200);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
