import { scopeOf } from '../model/internals.js';
import { exposedSecrets, secretsMessage } from '../resource/policy/secrets.js';
import type { Finding } from './finding.js';
import { offers, SORTS, type Subject } from './subject.js';

export const secrets = ({ declared }: Subject): Finding[] =>
  exposedSecrets(declared).map((field) => ({
    code: 'EXPOSED_SECRET',
    severity: 'warning',
    model: declared.table.name,
    field,
    message: secretsMessage(declared, [field]),
  }));

export function ignoredOrder(subject: Subject): Finding[] {
  const { table, options } = subject.resource;
  const order = [scopeOf(table.model).order ?? []].flat();
  if (order.length === 0 || options.defaultOrderBy || !offers(subject, SORTS)) return [];
  const message = `The scope of ${table.name} has an order, which routers ignore. Give the router that order as defaultOrderBy.`;
  return [{ code: 'IGNORED_ORDER', severity: 'warning', model: table.name, message }];
}
