// Compiles src/ into dist/, copies the files that are not TypeScript beside the result, and bundles the console's page.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// TypeScript's own binary is an optional package, as the canvas is.
if (!existsSync('node_modules/.bin/tsc') || !existsSync('node_modules/@napi-rs/canvas')) {
  // `npm ci` runs this too with `--omit=dev` or `--omit=optional`, and must neither fail nor remove an earlier build.
  console.error(
    'Nothing was built, because TypeScript is not installed, or optional packages are not. `npm start` installs them and builds.',
  );
  process.exit(process.env.npm_lifecycle_event === 'prepare' ? 0 : 1);
}
rmSync('dist', { recursive: true, force: true });
execFileSync('node_modules/.bin/tsc', { stdio: 'inherit' });
cpSync('src', 'dist', { recursive: true, filter: (path) => !path.endsWith('.ts') && !path.endsWith('console/ui') });
const { buildSync } = await import('esbuild');
buildSync({
  entryPoints: { app: 'src/server/console/ui/main.tsx' },
  outdir: 'dist/server/console/assets',
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
});
const dispatcher = 'hosts/sandbox/node-dispatcher';
rmSync(`dist/${dispatcher}.js`);
buildSync({
  entryPoints: [`src/${dispatcher}.ts`],
  outfile: 'dist/hosts/sandbox/scripts/node-dispatcher.cjs',
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node18',
  footer: { js: `/*\n${readFileSync('node_modules/undici/LICENSE', 'utf8')}*/` },
});
const bundled = ['preact', 'anser', '@xterm/xterm', '@xterm/addon-image', '@xterm/addon-unicode11'];
const licences = bundled.map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`);
writeFileSync('dist/server/console/assets/licences.txt', licences.join('\n\n'));
chmodSync('dist/cli/main.js', 0o755);
// Written last, so that a build that failed half-way is not taken for a current one.
writeFileSync('dist/.built', '');
