import { readdirSync, readFileSync } from 'node:fs';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { App } from '../../../app/assemble.js';
import { ifPresent } from '../../../base/files.js';
import { asString } from '../../../base/strings.js';
import { readEnvelope } from '../request-parameters.js';
import { JSON_TEXT, PLAIN_TEXT } from '../send-reply.js';
import { isV2 } from '../v2.js';
import { showsKey } from './demo.js';
import { type Page, prefersHtml, sendPage } from './send-page.js';

const PACKAGE_ROOT = new URL('../../../../', import.meta.url);

type Handler = (request: FastifyRequest<{ Params: { '*': string } }>, reply: FastifyReply) => unknown;

/** The routes that need no key: the README, the docs, and the files that robots and fetch tools look for. */
export function addPageRoutes(app: FastifyInstance, { settings, baseUrl }: Pick<App, 'settings' | 'baseUrl'>): void {
  const read = (path: string | URL) => readFileSync(new URL(path, PACKAGE_ROOT), 'utf8').replaceAll('{FQDN}', baseUrl);
  const home = () => new URL(`${baseUrl()}/`).pathname;

  const route = (url: string, handler: Handler) => app.route({ method: ['GET', 'HEAD'], url, handler });

  route('/', (request, reply) => {
    const readme = read('README.md');
    const markdown = showsKey(settings, request) ? withKey(readme, settings.HASH) : readme;
    return send(request, reply, { title: 'Shellgate', markdown, path: home() });
  });
  route('/docs', (_request, reply) => reply.redirect(`${home()}#docs`));
  app.get('/docs/console.png', (_request, reply) =>
    reply.type('image/png').send(readFileSync(new URL('docs/console.png', PACKAGE_ROOT))),
  );
  route('/docs/*', (request, reply) => {
    const name = /^([a-z-]+)(\.md)?$/.exec(request.params['*'])?.[1];
    const markdown = name && ifPresent(() => read(`docs/${name}.md`));
    const place = { path: `${home()}docs/`, home: home() };
    if (markdown)
      return send(request, reply, { title: `${titleOf(markdown) ?? name} · Shellgate`, markdown, ...place });
    if (!prefersHtml(request)) return reply.callNotFound();
    const files = readdirSync(new URL('docs/', PACKAGE_ROOT)).filter((file) => file.endsWith('.md'));
    const links = files.map((file) => `- [${titleOf(read(`docs/${file}`)) ?? file}](${file})\n`);
    const list = `# No such page\n\nThe manual has these:\n\n${links.join('')}`;
    return sendPage(reply.code(404), { title: 'No such page · Shellgate', markdown: list, ...place });
  });
  const openApi = new Map<string, string>();
  route('/openapi.json', async (request, reply) => {
    const { openApiDocument } = await import('../openapi.js');
    const prefix = isV2(request) ? '/v2' : '';
    const address = baseUrl() + prefix;
    if (!openApi.has(address)) openApi.set(address, JSON.stringify(openApiDocument(baseUrl(), prefix)));
    return reply.type(JSON_TEXT).send(openApi.get(address));
  });
  // Some fetch tools obey robots.txt, so it allows all. X-Robots-Tag keeps replies out of search engines.
  route('/robots.txt', (_request, reply) => reply.type(PLAIN_TEXT).send('User-agent: *\nAllow: /\n'));
  route('/llms.txt', (_request, reply) => reply.type(PLAIN_TEXT).send(read(new URL('llms.txt', import.meta.url))));
}

function send(request: FastifyRequest, reply: FastifyReply, page: Page): FastifyReply | Promise<FastifyReply> {
  const format = asString(readEnvelope(request).values.format).toLowerCase();
  if (format === 'text') return reply.type(PLAIN_TEXT).send(page.markdown);
  if (format === 'json') return reply.type(JSON_TEXT).send(JSON.stringify({ markdown: page.markdown }));
  return sendPage(reply, page);
}

function titleOf(markdown: string): string | undefined {
  return /^# (.*)/.exec(markdown)?.[1];
}

function withKey(readme: string, key: string): string {
  const notice = `\n\n> **Demo mode.** Only this machine is shown the key:\n>\n>     ${key}\n`;
  return readme.replaceAll('YOUR_KEY', () => encodeURIComponent(key)).replace('\n', () => notice);
}
