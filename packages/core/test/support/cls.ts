import { AsyncLocalStorage } from 'node:async_hooks';
import { Sequelize } from 'sequelize';

/** Turns Sequelize's CLS on, and returns a function that turns it off. */
export function enableCls(): () => void {
  const storage = new AsyncLocalStorage<Map<string, unknown>>();
  // The part of a cls-hooked namespace that Sequelize uses.
  const namespace = {
    run: (work) => storage.run(new Map(storage.getStore()), work),
    get: (key) => storage.getStore()?.get(key),
    set: (key, value) => storage.getStore()?.set(key, value),
    bind(work) {
      const context = storage.getStore()!;
      return (...args) => storage.run(context, work, ...args);
    },
  };
  // biome-ignore lint/correctness/useHookAtTopLevel: it is no React hook
  Sequelize.useCLS(namespace);
  return () => void Reflect.deleteProperty(Sequelize, '_cls');
}
