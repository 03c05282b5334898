// TypeScript 7's `tsc`. The type tests also install 5.9, and npm may link either as node_modules/.bin/tsc.
await import(new URL('bin/tsc', import.meta.resolve('typescript/package.json')).href);
