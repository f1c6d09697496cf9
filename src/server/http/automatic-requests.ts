import type { IncomingHttpHeaders } from 'node:http';
import { GatewayError } from '../../base/errors.js';

/** Programs that fetch a link because it was posted or indexed, not because anyone asked. No model's fetch tool is one. */
const LINK_BOTS = new RegExp(
  [
    'Slackbot|Slack-ImgProxy|Discordbot|TelegramBot|Twitterbot|WhatsApp|facebookexternalhit|Facebot|LinkedInBot',
    'SkypeUriPreview|MicrosoftPreview|BingPreview|Mattermost|Rocket\\.Chat|ZulipURLPreview|Synapse|Mastodon|Cardyb',
    'redditbot|Pinterest|Embedly|Iframely|vkShare|Viber|Snap URL Preview|kakaotalk-scrap|line-poker|Google-PageRenderer',
    'Applebot|Googlebot|bingbot|DuckDuckBot|YandexBot|Baiduspider',
  ].join('|'),
  'i',
);

/** Such a request must neither run a command nor carry its output into a chat's link preview. */
export function refuseIfAutomatic(headers: IncomingHttpHeaders): void {
  const purpose = [headers['sec-purpose'], headers.purpose, headers['x-purpose'], headers['x-moz']].join();
  if (!/prefetch|prerender|preview/i.test(purpose) && !LINK_BOTS.test(headers['user-agent'] ?? '')) return;
  throw new GatewayError(
    'automatic_request',
    'This request is a prefetch or a link preview, so nothing was done',
    'Open the URL yourself, or fetch it with a tool.',
  );
}
