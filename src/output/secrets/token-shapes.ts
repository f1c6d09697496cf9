/** A kind of token, in parts of a regular expression. Each repeat has a bound, so that no text is slow to search. */
export interface Shape {
  /** What such a token may start with, letter for letter. */
  starts: string[];
  /** What follows. If it captures a group at its end, only that is secret. */
  body: string;
  /** Any beginning of `body`. The default is letters, digits, `_` and `-`. */
  partial?: string;
  /** What must not come just before the start. */
  notAfter?: string;
}

// A letter or digit, unless it ends an escape such as \n or %3D.
const WORD = String.raw`[A-Za-z0-9](?<!\\[nrt]|%[0-9A-F]{2})`;
// A token with a short start would otherwise be found in base64, and in names such as my-sk-….
const ENCODED = `(?:${WORD}|[_-])`;
// Names made of words seldom have a capital and a digit.
const RANDOM = String.raw`(?=[\w-]{0,80}[A-Z])(?=[\w-]{0,80}\d)`;

/** The gateway's named keys and OAuth tokens. Some model APIs give their messages ids of `msg_` and 48 hex digits. */
export const NAMED_KEY: Shape = {
  starts: ['sg_', 'sga_', 'sgr_', 'sgc_'],
  body: '[0-9a-f]{48}',
  notAfter: String.raw`(?<![\w[])m`,
};

export const WELL_KNOWN: Shape[] = [
  // AWS
  { starts: ['AKIA', 'ASIA'], body: '[A-Z0-9]{16}(?![A-Za-z0-9])', partial: '[A-Z0-9]{1,16}', notAfter: WORD },
  labelled(['secret_access_key', 'SECRET_ACCESS_KEY', 'SecretAccessKey', 'secretAccessKey'], 40, 128),
  labelled(['aws_session_token', 'AWS_SESSION_TOKEN', 'SessionToken'], 100, 4096),
  // GitHub and GitLab
  { starts: ['ghp_', 'gho_', 'ghu_', 'ghs_', 'ghr_'], body: String.raw`[A-Za-z0-9]{36}\w{0,255}` },
  { starts: ['github_pat_'], body: String.raw`[A-Za-z0-9]{22}_\w{0,255}` },
  {
    starts: ['glpat-', 'glptt-', 'gldt-', 'glrt-'],
    body: String.raw`[\w-]{20,255}(?:\.\w{2}\.\w{1,16})?`,
    notAfter: WORD,
  },
  // Slack
  {
    starts: ['xoxa-', 'xoxb-', 'xoxc-', 'xoxe-', 'xoxo-', 'xoxp-', 'xoxr-', 'xoxs-', 'xapp-'],
    body: String.raw`\d[\w-]{16,255}`,
  },
  labelled(['hooks.slack.com/services/'], 40, 128, ''),
  // Anthropic, OpenAI, and the services that copy its form
  {
    starts: ['sk-ant-', 'sk-proj-', 'sk-svcacct-', 'sk-admin-', 'sk-or-v1-'],
    body: String.raw`[\w-]{32,255}`,
    notAfter: WORD,
  },
  { starts: ['sk-'], body: String.raw`(?:[A-Za-z0-9]{32}|${RANDOM}[\w-]{40})[\w-]{0,255}`, notAfter: ENCODED },
  // Stripe
  {
    starts: ['sk_live_', 'rk_live_', 'sk_test_', 'rk_test_', 'whsec_'],
    body: String.raw`[A-Za-z0-9]{20}\w{0,255}`,
    notAfter: WORD,
  },
  // Google
  { starts: ['AIza'], body: String.raw`[\w-]{35}(?![\w+/=-])`, notAfter: WORD },
  { starts: ['GOCSPX-', 'ya29.'], body: String.raw`[\w-]{28,2048}` },
  // Package registries
  { starts: ['npm_'], body: String.raw`[A-Za-z0-9]{36}\w{0,255}` },
  { starts: ['pypi-AgE'], body: String.raw`[\w-]{50,2048}` },
  { starts: ['rubygems_'], body: '[0-9a-f]{48}' },
  { starts: ['dckr_pat_'], body: String.raw`[\w-]{27,255}` },
  // Hugging Face and Groq
  { starts: ['hf_', 'gsk_'], body: String.raw`[A-Za-z0-9]{34}\w{0,255}`, notAfter: WORD },
  // DigitalOcean, Shopify, Vault, SendGrid and age
  { starts: ['dop_v1_', 'doo_v1_', 'dor_v1_'], body: '[0-9a-f]{64}' },
  { starts: ['shpat_', 'shpca_', 'shppa_', 'shpss_'], body: '[0-9a-f]{32}' },
  { starts: ['hvs.'], body: String.raw`${RANDOM}[\w-]{24,255}`, notAfter: WORD },
  {
    starts: ['SG.'],
    body: String.raw`[\w-]{22}\.[\w-]{43}`,
    partial: String.raw`[\w.-]{1,66}`,
    notAfter: WORD,
  },
  { starts: ['AGE-SECRET-KEY-1'], body: '[A-Z0-9]{58}' },
  // JSON Web Tokens
  {
    starts: ['eyJ'],
    body: String.raw`[\w-]{10,3000}\.ey[\w-]{8,12000}(?:\.[\w-]{0,2048})?`,
    partial: String.raw`[\w-]{1,3000}(?:\.[\w-]{0,10})?`,
    notAfter: ENCODED,
  },
];

/** A value in base64 that is known only by the name before it. */
function labelled(names: string[], least: number, most: number, between = String.raw`[\\"' \t:=]{1,32}`): Shape {
  const value = (min: number, max: number) => `${between}([A-Za-z0-9+/][A-Za-z0-9+/=]{${min - 1},${max - 1}})`;
  return { starts: names, body: value(least, most), partial: value(1, least) };
}
