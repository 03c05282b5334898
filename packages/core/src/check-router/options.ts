import { scopeOf } from '../model/internals.js';
import { exposedSecrets, secretsMessage } from '../resource/policy/secrets.js';
import { type CheckedRouter, offers, SORTS } from './checked-router.js';
import type { Finding } from './finding.js';

export const secrets = ({ declared }: CheckedRouter): Finding[] =>
  exposedSecrets(declared).map((field) => ({
    code: 'EXPOSED_SECRET',
    severity: 'warning',
    model: declared.table.name,
    field,
    message: secretsMessage(declared, [field]),
  }));

export function ignoredOrder(router: CheckedRouter): Finding[] {
  const { table, options } = router.resource;
  const order = [scopeOf(table.model).order ?? []].flat();
  if (order.length === 0 || options.defaultOrderBy || !offers(router, SORTS)) return [];
  const message = `The scope of ${table.name} has an order, which routers ignore. Give the router that order as defaultOrderBy.`;
  return [{ code: 'IGNORED_ORDER', severity: 'warning', model: table.name, message }];
}
