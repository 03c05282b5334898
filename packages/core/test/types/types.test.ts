import { cp, readdir, readFile } from 'node:fs/promises';
import { describe, expect, test } from 'vitest';
import { documentedCalls, hovers } from './hover.js';
import { largeApp, richApp } from './large-app.js';
import { firstLine, mistakes, mistakesSource } from './mistakes.js';
import { compilers, openApp, type Version } from './project.js';

/** The most type instantiations that each app may take. */
const budgets = [
  ['large', 'related models', 1_000_000],
  ['rich', 'models with computed fields and nested writes', 1_750_000],
] as const;
const LONGEST_ERROR = 500;
/** How far into a message about a filter or an update its suggestion may be. */
const LATEST_SUGGESTION = 220;

const app = await openApp();
await cp(new URL('cases', import.meta.url), app.path('cases'), { recursive: true });
for (const name of ['app.ts', 'models.ts']) await cp(app.path('cases', name), app.path('mistakes', name));
await app.write('mistakes', { 'mistakes.ts': mistakesSource });
await app.write('large', largeApp);
await app.write('rich', richApp);

/** The declarations in a folder, without their comments. */
async function declarations(...folder: string[]) {
  const names = (await readdir(app.path(...folder), { recursive: true })).filter((name) => name.includes('.'));
  const texts = await Promise.all(names.map((name) => readFile(app.path(...folder, name), 'utf8')));
  return texts.join('\n').replaceAll(/\/\*\*.*?\*\//gs, '');
}

describe.each(Object.keys(compilers) as Version[])('TypeScript %s', { timeout: 120_000 }, (version) => {
  test('accepts and refuses what the cases say, and can name every type that they export', async () => {
    expect(await app.compile(version, 'cases')).toBe('');
    expect(await declarations('out', version, 'cases')).not.toMatch(/trpc-sequelize\/dist|elided/);
  });

  test('reports a wrong name once, briefly, and with the name', async () => {
    const errors = (await app.compile(version, 'mistakes', { noEmit: true })).split(/^(?=\S)/m);
    for (const [index, [code, message]] of mistakes.entries()) {
      const found = errors.filter((error) => error.startsWith(`mistakes/mistakes.ts(${firstLine + index},`));
      expect.soft(found, code).toEqual([expect.stringContaining(message)]);
      expect.soft(found.join().length, found.join()).toBeLessThan(LONGEST_ERROR);
      if (!/(where|data): /.test(code) || !message.startsWith('Did you mean')) continue;
      const text = found.join().replace(/^.*?TS\d+: /, '');
      expect.soft(text.indexOf(message), text).toBeLessThan(LATEST_SUGGESTION);
    }
  });

  test.for(budgets)('compiles the %s app of 50 %s, with declarations', async ([folder, , budget], { annotate }) => {
    const output = await app.compile(version, folder, { extendedDiagnostics: true });
    expect(output).not.toContain('error TS');
    expect(await declarations('out', version, folder)).not.toMatch(/\bany\b/);
    // TypeScript 7 adds up the counts of several checkers, so its figure depends on the machine.
    if (version === '7') return;
    const instantiations = Number(/^Instantiations:\s+(\d+)/m.exec(output)?.[1]);
    await annotate(`${instantiations} instantiations`);
    expect(instantiations).toBeLessThanOrEqual(budget);
  });
});

test('procedures, inputs and operators are documented on hover, on both clients', { timeout: 120_000 }, () => {
  const calls = ['trpc', 'api'].flatMap((client) => documentedCalls.map((call) => `${client}.${call};`));
  const found = hovers(app.path('cases', 'hover.ts'), ["import { api, trpc } from './app.js';", ...calls].join('\n'));
  expect(found.filter(({ documentation }) => documentation === '')).toEqual([]);
  const documentationOf = (wanted: string) => found.findLast(({ name }) => name === wanted)?.documentation;
  expect(documentationOf('gt')).toBe('Greater than this.');
  expect(documentationOf('list')).toContain('The rows that match.');
});

test('the public types hold no `any`', async () => {
  for (const folder of ['api', 'client', 'types']) {
    expect(await declarations('node_modules', 'trpc-sequelize', 'dist', folder)).not.toMatch(/[^'\w]any\b/);
  }
});

test('the declarations name TanStack Query only where an app without it gets no error', async () => {
  const folder = ['node_modules', 'trpc-sequelize', 'dist', 'client'];
  const imports = (await declarations(...folder)).match(/from '.*tanstack.*react-query'/g);
  const excused = (await readFile(app.path(...folder, 'tanstack.d.ts'), 'utf8')).match(/@ts-ignore \*\/\n.* from /g);
  expect([imports?.length, excused?.length]).toEqual([2, 2]);
});
