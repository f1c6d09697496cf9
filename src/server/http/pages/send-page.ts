import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Tokens } from 'marked';
import { pace } from '../../../base/pace.js';

export interface Page {
  title: string;
  markdown: string;
  /** The path at which the Markdown file stands, and against which its links are resolved. */
  path?: string;
  /** Where the link back to the README leads. */
  home?: string;
}

/** Renders Markdown as a page that loads nothing from elsewhere. HTML in the source is shown as text. */
export async function sendPage(reply: FastifyReply, page: Page): Promise<FastifyReply> {
  const style = readFileSync(new URL('page.css', import.meta.url), 'utf8');
  const styleHash = createHash('sha256').update(style).digest('base64');
  const html = [
    '<!doctype html>',
    '<html lang="en">',
    '<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    '<link rel="icon" href="data:,">',
    `<title>${escapeHtml(page.title)}</title>`,
    `<style>${style}</style>`,
    page.home ? `<nav><a href="${escapeHtml(page.home)}">Shellgate</a></nav>` : '',
    `<main>\n${await renderOnce(page)}</main>`,
    '</html>\n',
  ];
  return reply
    .type('text/html; charset=utf-8')
    .header(
      'content-security-policy',
      `default-src 'none'; style-src 'sha256-${styleHash}'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'`,
    )
    .send(html.join('\n'));
}

/** Whether `Accept` ranks HTML above plain text, as a browser's does. */
export function prefersHtml(request: FastifyRequest): boolean {
  const ranges = (request.headers.accept ?? '').toLowerCase().split(',');
  const quality = (...types: string[]) => {
    const range = types.map((type) => ranges.find((each) => each.split(';')[0]?.trim() === type)).find(Boolean);
    return range ? Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1) : 0;
  };
  return (
    quality('text/html', 'text/*', '*/*') > Math.max(quality('text/plain', 'text/*', '*/*'), quality('text/markdown'))
  );
}

/** The README and the docs, which anybody can ask for, by their path and text. */
const rendered = new Map<string, Promise<string>>();

function renderOnce(page: Page): Promise<string> {
  if (!page.path) return render(page);
  const key = `${page.path} ${page.markdown}`;
  const html = rendered.get(key) ?? render(page);
  rendered.set(key, html);
  return html;
}

async function render({ markdown, path }: Page): Promise<string> {
  const { Marked } = await import('marked');
  await pace();
  const marked = new Marked({
    walkTokens(token) {
      if ((token.type !== 'link' && token.type !== 'image') || !path || /^([a-z][a-z\d+.-]*:|#|\/\/)/i.test(token.href))
        return;
      // Made absolute, because under a path prefix the README's URL may lack its final slash.
      const { pathname, hash } = new URL(token.href, `http://gateway${path}`);
      token.href = pathname.replace(/README\.md$/, '') + hash;
    },
    tokenizer: { html: () => undefined, tag: () => undefined },
    renderer: {
      // On a phone a row is a block, in which each cell needs its column's name.
      table({ header, rows }) {
        const names = header.map(({ text }) => escapeHtml(text.replace(/[`*]|\[|\]\(.*?\)/g, '')));
        const head = header.map((cell) => this.tablecell(cell)).join('');
        const labelled = (cell: Tokens.TableCell, column: number) =>
          this.tablecell(cell).replace('<td', () => `<td data-column="${names[column]}"`);
        const body = rows.map((row) => `<tr>${row.map(labelled).join('')}</tr>\n`).join('');
        return `<table>\n<thead><tr>${head}</tr></thead>\n<tbody>${body}</tbody></table>\n`;
      },
      heading({ tokens, depth, text }) {
        const id = text
          .toLowerCase()
          .replace(/[^\p{L}\p{N} _-]/gu, '')
          .replaceAll(' ', '-');
        return `<h${depth} id="${id}">${this.parser.parseInline(tokens)}</h${depth}>\n`;
      },
    },
  });
  return marked.parse(markdown, { async: false });
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
