// With `logging`, the library sends its statements through `sequelize.query`, which it does not in production. So they
// are recorded at the `pg` client, where the library cannot tell.
import type { Sequelize } from 'sequelize';

/** The values that each recorded statement was last sent with. */
export const lastValues = new Map<string, unknown[] | undefined>();

/** What Sequelize, the library and `untilBlocked` ask about a connection or the catalog, and `logging` does not show. */
const HOUSEKEEPING = [
  /^SHOW SERVER_VERSION/,
  /^WITH ranges AS/,
  /^SELECT pg_backend_pid\(\)::text AS "pid"$/,
  /^DEALLOCATE "trpc_sequelize_/,
  /^SELECT \(SELECT json_build_object\(\s+'reference'/,
  /^SELECT pid FROM pg_stat_activity .* wait_event_type = 'Lock'$/,
];

/** Adds to `statements` the text of each statement that the instance's connections send. */
export function recordStatements(sequelize: Sequelize, statements: string[]): void {
  sequelize.addHook('afterConnect', (client: any) => {
    client.query = (query: any, ...rest: unknown[]) => {
      for (const { text } of query.leading ?? []) statements.push(text);
      const text: string = typeof query === 'string' ? query : query.text;
      if (!HOUSEKEEPING.some((pattern) => pattern.test(text))) {
        const values = Array.isArray(rest[0]) ? rest[0] : query.values;
        statements.push(text);
        lastValues.set(text, values?.length > 0 ? values : undefined);
      }
      return Object.getPrototypeOf(client).query.call(client, query, ...rest);
    };
  });
}
