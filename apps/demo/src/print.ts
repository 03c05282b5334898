import { inspect, styleText } from 'node:util';
import type { TRPCLink } from '@trpc/client';
import type { AppRouter } from './router.js';

const colors = process.stdout.isTTY === true && process.stdout.hasColors();

function print(prefix: string, value: unknown, suffix = '') {
  const text = inspect(value, { depth: null, compact: 6, breakLength: 100, colors });
  console.log(`  ${prefix}${text.replaceAll('\n', '\n  ')}${suffix}`);
}

export const heading = (title: string) => console.log(`\n${colors ? styleText('bold', title) : title}`);

export const show = (result: unknown) => print('→ ', result);

/** Prints each call as it is sent, so that the tour cannot say one thing and do another. */
export const printCalls: TRPCLink<AppRouter> =
  () =>
  ({ op, next }) => {
    const call = `trpc.${op.path}.${op.type === 'mutation' ? 'mutate' : op.type}(`;
    if (op.input === undefined) console.log(`  ${call})`);
    else print(call, op.input, ')');
    return next(op);
  };
