import { kindOf, uuid } from './kinds.js';
import { nameOf } from './model.js';
import type { DataSpec, Step, World } from './worlds.js';

export interface Call {
  method: string;
  input: any;
  /** The id that a serial key is to get next. */
  nextId: number;
}

/**
 * A world's steps as calls. A client sends values in any spelling; the app's own code, which calls Sequelize, holds
 * those that its parsers give.
 */
export function callsOf({ model, parsers, steps }: World, sender: 'client' | 'app'): Call[] {
  let nextId = 1;
  let serial = 0;
  const parsed = (value: unknown, parser?: 'int8' | 'numeric') => (parser && parsers[parser]?.(String(value))) ?? value;

  function key(n: number) {
    if (model.key === 'uuid') return uuid(n);
    if (model.key !== 'bigint') return n;
    return sender === 'app' ? parsed(String(n), 'int8') : String(n);
  }

  function values(spec: DataSpec) {
    const entries = model.columns.flatMap((column, index) => {
      const choice = spec[index]!;
      if (choice === 'absent') return [];
      if (choice === 'null') return [[nameOf(column, index), null]];
      const { spellings, parser } = kindOf(column.kind);
      const choices = spellings(++serial);
      // Sequelize makes a Date of a time's text only where there is no setter, and the library does so everywhere.
      const value = choices[column.setter && column.kind === 'date' ? 0 : choice % choices.length];
      // A field with a getter and a setter takes any value, so its type says nothing of what is sent.
      const isParsed = sender === 'app' || (column.getter && column.setter);
      return [[nameOf(column, index), isParsed ? parsed(value, parser) : value]];
    });
    return Object.fromEntries(entries);
  }

  function newRow(spec: DataSpec) {
    const id = key(nextId++);
    return model.key === 'serial' ? values(spec) : { id, ...values(spec) };
  }

  function callOf({ operation, target, data: [first, second] }: Step): [string, unknown] {
    const n = 1 + (target % nextId);
    const [id, other] = [key(n), key(n + 1)];
    const where = { id: { in: [id, other] } };
    switch (operation) {
      case 'create':
        return [operation, { data: newRow(first) }];
      case 'createMany':
        return [operation, { data: [newRow(first), newRow(second)] }];
      case 'update':
        return [operation, { id, data: values(first) }];
      case 'updateRows':
        return [
          'updateMany',
          {
            rows: [
              { id, data: values(first) },
              { id: other, data: values(second) },
            ],
          },
        ];
      case 'updateWhere':
        return ['updateMany', { where, data: values(first) }];
      case 'upsert':
        nextId = Math.max(nextId, n + 1);
        // One that sends only the key changes nothing, and runs no hooks of an update.
        return [operation, { data: { id, ...values([first[0] === 'absent' ? 0 : first[0]!, ...first.slice(1)]) } }];
      case 'deleteMany':
        return [operation, { where }];
      case 'restore':
        return [model.options.paranoid ? operation : 'get', { id }];
      case 'list':
        return [operation, {}];
      default:
        return [operation, { id }];
    }
  }

  return steps.map((step) => {
    const before = nextId;
    const [method, input] = callOf(step);
    return { method, input, nextId: before };
  });
}
