/**
 * State that every copy of the library in a process shares. There are several where an app loads both the ES and the
 * CommonJS build, or reloads its modules, and they all work on the same connections.
 */
export function processWide<T>(name: string, create: () => T): T {
  const key = Symbol.for(`trpc-sequelize.state.${name}`);
  const state = globalThis as { [key: symbol]: T | undefined };
  state[key] ??= create();
  return state[key];
}
