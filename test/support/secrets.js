import { createHash, generateKeyPairSync } from 'node:crypto';

// Made when the tests run, so that no scanner finds a secret in the repository.
function characters(length, seed, alphabet = /[A-Za-z0-9]/g) {
  let text = '';
  for (let round = 0; text.length < length; round++) {
    text += (createHash('sha512').update(`${seed}${round}`).digest('base64').match(alphabet) ?? []).join('');
  }
  return text.slice(0, length);
}

const token = (start, length, alphabet) => start + characters(length, start, alphabet);
const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

export const NAMED_KEY = token('sg_', 48, /[0-9a-f]/g);
export const AWS_SECRET = characters(40, 'aws', /[^=]/g);

export const TOKENS = {
  aws: token('AKIA', 16, /[A-Z2-7]/g),
  awsSession: token('ASIA', 16, /[A-Z2-7]/g),
  github: token('ghp_', 36),
  githubApp: token('ghs_', 36),
  githubFine: `${token('github_pat_', 22)}${token('_', 59)}`,
  gitlab: token('glpat-', 20),
  slack: `${token('xoxb-', 12, /\d/g)}${token('-', 24)}`,
  openai: token('sk-', 48),
  openaiProject: `${token('sk-proj-', 70)}${token('_', 80)}`,
  anthropic: token('sk-ant-api03-', 95),
  stripe: token('sk_live_', 24),
  google: token('AIza', 35),
  npm: token('npm_', 36),
  pypi: token('pypi-AgE', 150),
  huggingFace: token('hf_', 34),
  jwt: `${part({ alg: 'HS256' })}.${part({ sub: characters(300, 'sub') })}.${characters(43, 'signature')}`,
};

const pem = (type) => ({ type, format: 'pem' });
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const armour = (label, head, width, tail) =>
  `-----BEGIN ${label}-----\n${head}${characters(width * 6, label, /[^=]/g).replace(new RegExp(`.{${width}}`, 'g'), '$&\n')}${tail}\n-----END ${label}-----\n`;

export const PUBLIC_KEY = rsa.publicKey.export(pem('spki'));
export const PRIVATE_KEYS = {
  pkcs8: rsa.privateKey.export(pem('pkcs8')),
  encrypted: rsa.privateKey.export({ ...pem('pkcs1'), cipher: 'aes-128-cbc', passphrase: 'word' }),
  ed25519: generateKeyPairSync('ed25519').privateKey.export(pem('pkcs8')),
  openssh: armour('OPENSSH PRIVATE KEY', '', 70, 'Qk=='),
  pgp: armour('PGP PRIVATE KEY BLOCK', 'Comment: a test\n\n', 64, 'x9Zk\n=Ab3D'),
};

export const stars = (text) => '*'.repeat([...text].length);
/** A private key as it should be shown. */
export const starredKey = (key) => key.replace(/^[A-Za-z0-9+/=]+$/gm, stars);
