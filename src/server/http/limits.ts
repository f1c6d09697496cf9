import { GatewayError } from '../../base/errors.js';

export const MAX_URL_BYTES = 256 * 1024;
export const MAX_BODY_BYTES = 8 * 1024 * 1024;

/** A URL may hold the key and a reply anything, so neither is cached, sniffed, passed on or indexed. */
export const COMMON_HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'x-robots-tag': 'noindex',
};

export function urlTooLong(): GatewayError {
  return new GatewayError(
    'url_too_long',
    'The URL, with the headers, is over the limit of 256 KB',
    'Send the same parameters by POST, which takes 8 MB, or PUT a large file to /file/write.',
  );
}

export function bodyTooLarge(): GatewayError {
  return new GatewayError(
    'body_too_large',
    'The body is over the limit of 8 MB',
    'PUT a large file to /file/write as the body, which has no limit, or send it in several requests with append=true.',
  );
}
