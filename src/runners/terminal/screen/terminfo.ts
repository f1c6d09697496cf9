import type { Terminal } from '@xterm/headless';
import { onPayload } from './payloads.js';

// Asking for every capability below takes 1,500 characters.
const MAX_QUERY_BYTES = 4096;
const [CSI, SS3, OSC] = ['\x1b[', '\x1bO', '\x1b]'];
const FUNCTION_KEYS = ['P', 'Q', 'R', 'S'].map((letter) => SS3 + letter);
for (const code of [15, 17, 18, 19, 20, 21, 23, 24]) FUNCTION_KEYS.push(`${CSI}${code}~`);

/** By terminfo name, and then any termcap name. Those that `xterm-256color` has are the same here. */
const CAPABILITIES: Record<string, string | true> = {
  'name TN': 'xterm-256color',
  'colors Co': '256',
  RGB: '8/8/8',
  Tc: true,
  Su: true,
  am: true,
  'bce ut': true,
  'bel bl': '\x07',
  'bold md': `${CSI}1m`,
  'dim mh': `${CSI}2m`,
  'sitm ZH': `${CSI}3m`,
  'ritm ZR': `${CSI}23m`,
  'smul us': `${CSI}4m`,
  'rmul ue': `${CSI}24m`,
  'rev mr': `${CSI}7m`,
  smxx: `${CSI}9m`,
  rmxx: `${CSI}29m`,
  'sgr0 me': `\x1b(B${CSI}m`,
  'setaf AF': `${CSI}%?%p1%{8}%<%t3%p1%d%e%p1%{16}%<%t9%p1%{8}%-%d%e38;5;%p1%d%;m`,
  'setab AB': `${CSI}%?%p1%{8}%<%t4%p1%d%e%p1%{16}%<%t10%p1%{8}%-%d%e48;5;%p1%d%;m`,
  setrgbf: `${CSI}38;2;%p1%d;%p2%d;%p3%dm`,
  setrgbb: `${CSI}48;2;%p1%d;%p2%d;%p3%dm`,
  Smulx: `${CSI}4:%p1%dm`,
  Setulc: `${CSI}58:2::%p1%{65536}%/%d:%p1%{256}%/%{255}%&%d:%p1%{255}%&%dm`,
  'clear cl': `${CSI}H${CSI}2J`,
  'el ce': `${CSI}K`,
  'ed cd': `${CSI}J`,
  'cup cm': `${CSI}%i%p1%d;%p2%dH`,
  'csr cs': `${CSI}%i%p1%d;%p2%dr`,
  'indn SF': `${CSI}%p1%dS`,
  'rin SR': `${CSI}%p1%dT`,
  'civis vi': `${CSI}?25l`,
  'cnorm ve': `${CSI}?12l${CSI}?25h`,
  'smcup ti': `${CSI}?1049h${CSI}22;0;0t`,
  'rmcup te': `${CSI}?1049l${CSI}23;0;0t`,
  'smkx ks': `${CSI}?1h\x1b=`,
  'rmkx ke': `${CSI}?1l\x1b>`,
  BE: `${CSI}?2004h`,
  BD: `${CSI}?2004l`,
  PS: `${CSI}200~`,
  PE: `${CSI}201~`,
  Ms: `${OSC}52;%p1%s;%p2%s\x07`,
  'kbs kb': '\x7f',
  'kcbt kB': `${CSI}Z`,
  'kcuu1 ku': `${SS3}A`,
  'kcud1 kd': `${SS3}B`,
  'kcuf1 kr': `${SS3}C`,
  'kcub1 kl': `${SS3}D`,
  'khome kh': `${SS3}H`,
  'kend @7': `${SS3}F`,
  'kich1 kI': `${CSI}2~`,
  'kdch1 kD': `${CSI}3~`,
  'kpp kP': `${CSI}5~`,
  'knp kN': `${CSI}6~`,
  'kRIT %i': `${CSI}1;2C`,
  'kLFT #4': `${CSI}1;2D`,
  'kHOM #2': `${CSI}1;2H`,
  'kEND *7': `${CSI}1;2F`,
  ...Object.fromEntries(
    FUNCTION_KEYS.map((sent, at) => [`kf${at + 1} ${['k;', 'F1', 'F2'][at - 9] ?? `k${at + 1}`}`, sent]),
  ),
};
const BY_NAME = new Map(
  Object.entries(CAPABILITIES).flatMap(([names, value]) => names.split(' ').map((name) => [name, value] as const)),
);

/** Answers XTGETTCAP, with one reply for each name, as kitty and foot do. Names and values are in hex. */
export function answerTerminfo(terminal: Terminal, answer: (text: string) => void): void {
  onPayload(terminal, { intermediates: '+', final: 'q' }, MAX_QUERY_BYTES, (payload, whole) => {
    const names = payload.toString().split(';');
    // A reply repeats its name as input, so nothing but hex may be in it.
    const valid = whole && names.every((name) => /^(?:[\da-f]{2})+$/i.test(name));
    answer((valid ? names.map(replyTo) : ['0+r']).map((reply) => `\x1bP${reply}\x1b\\`).join(''));
  });
}

function replyTo(name: string): string {
  const value = BY_NAME.get(Buffer.from(name, 'hex').toString());
  if (value === undefined) return `0+r${name}`;
  return value === true ? `1+r${name}` : `1+r${name}=${Buffer.from(value).toString('hex').toUpperCase()}`;
}
