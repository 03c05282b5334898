import { execFile } from 'node:child_process';
import { cp, mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

const require = createRequire(import.meta.url);
const core = fileURLToPath(new URL('../..', import.meta.url));
const packageOf = (name: string) => dirname(require.resolve(`${name}/package.json`));

export const compilers = { '7': packageOf('typescript'), '5.9': packageOf('typescript-5') };
export type Version = keyof typeof compilers;

/** Runs a compiler and resolves to what it prints, which is nothing when all is well. */
function tsc(version: Version, cwd: string, args: string[]): Promise<string> {
  const command = [join(compilers[version], 'bin', 'tsc'), '--pretty', 'false', ...args];
  return new Promise((resolve, reject) => {
    execFile(process.execPath, command, { cwd }, (error, output) =>
      error && !output ? reject(error) : resolve(output),
    );
  });
}

/**
 * An app outside the repository, with the library's declarations installed as a package. Only there can a declaration
 * file fail to name a type that the package does not export.
 */
export async function openApp() {
  const root = await mkdtemp(join(tmpdir(), 'trpc-sequelize-types-'));
  afterAll(() => rm(root, { recursive: true, force: true }));
  const app = join(root, 'app');
  const library = join(app, 'node_modules', 'trpc-sequelize');

  await symlink(dirname(packageOf('sequelize')), join(root, 'node_modules'), 'junction');
  await cp(join(core, 'package.json'), join(library, 'package.json'));
  await tsc('7', core, ['--emitDeclarationOnly', '--noCheck', '--outDir', join(library, 'dist')]);
  // The compiler names a linked package's types only if the app depends on it.
  const { devDependencies: dependencies } = require('../../package.json');
  await writeFile(join(app, 'package.json'), JSON.stringify({ type: 'module', dependencies }));

  return {
    path: (...parts: string[]) => join(app, ...parts),

    async write(folder: string, files: Record<string, string>) {
      await mkdir(join(app, folder), { recursive: true });
      for (const [name, text] of Object.entries(files)) await writeFile(join(app, folder, name), text);
    },

    /** Compiles a folder strictly, and writes its declarations to `out/<version>/<folder>`. */
    async compile(version: Version, folder: string, options: object = {}) {
      const compilerOptions = {
        target: 'es2023',
        module: 'nodenext',
        types: ['node'],
        strict: true,
        noUncheckedIndexedAccess: true,
        skipLibCheck: true,
        declaration: true,
        emitDeclarationOnly: true,
        rootDir: folder,
        outDir: join('out', version, folder),
        ...options,
      };
      const config = `tsconfig.${version}.${folder.replaceAll('/', '.')}.json`;
      await writeFile(join(app, config), JSON.stringify({ compilerOptions, include: [folder] }));
      return tsc(version, app, ['--project', config]);
    },
  };
}
