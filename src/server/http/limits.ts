import { GatewayError } from '../../base/errors.js';

export const MAX_URL_BYTES = 256 * 1024;
export const MAX_BODY_BYTES = 8 * 1024 * 1024;

// No route has more than twenty parameters, but an unencoded script can seem to have many.
export const MAX_NAMES = 1000;
// A macro of 1,000 steps has about 8,000 values, three levels deep.
export const MAX_JSON_VALUES = 20_000;
export const MAX_JSON_DEPTH = 32;
/** A body up to this size is parsed at once, and needs nobody's leave to be read. */
export const SMALL_BODY_BYTES = 32 * 1024;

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

export function tooComplex(what: string): GatewayError {
  const hint =
    "Nothing was done. Send only the route's own parameters, and a file's content as one string. In a URL or a form, write each & inside a value as %26.";
  return new GatewayError('request_too_complex', `The request has more than ${what}`, hint);
}
