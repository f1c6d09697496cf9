// Errors and the replies about changes are written for a model, and name routes, parameters and settings. The console and the
// command line reword them for a person here. The browser's code imports this file, so it imports nothing.

export const NOT_COVERED =
  'Not covered: files that git ignores, files over 10 MB, empty folders, and whatever happened outside the tracked folder.';

const REWORDINGS: [RegExp, string][] = [
  [/Not covered: ignored files, [^.]*\./g, ''],
  [/ ?\/session with workspace=DIR tracks later ones\./g, ''],
  [/ran with no workspace/g, 'ran while no folder was tracked'],
  [
    /the checkpoint of (ticket \d+) was removed, to stay within CHECKPOINT_BYTES/g,
    'the copies saved for $1 were removed to make room',
  ],
  [/(ticket \d+) has no checkpoint/g, 'what $1 changed is not known'],
  [/no checkpoint was stored|none was stored/g, 'no copy of the files was saved'],
  [/a checkpoint failed/g, 'saving a copy of the files failed'],
  [/The checkpoint cannot be used/g, 'The saved copies cannot be read'],
  [/There is no checkpoint to go back to/g, 'No folder was tracked then, so there is no saved copy to go back to'],
  [/Its changes to files are not known and cannot be undone/g, 'What it changed is not known and cannot be undone'],
  [
    /The list of changed files is uncertain, because ([^.]*)\./g,
    'The list may be wrong, because $1. An undo could take back other work too, such as your own edits, or miss some.',
  ],
];

export function plainNote(note: string | null): string {
  return REWORDINGS.reduce((text, [from, to]) => text.replace(from, to), note ?? '')
    .replace(/ {2,}(?=[A-Z])/g, ' ')
    .trim();
}

/** Gives `undefined` for an error that is not about changes. `onConflict` is what to do instead, where it is shown. */
export function plainRefusal(code: string, message: string, onConflict: string): string | undefined {
  const reason = plainNote(message).replace(/\.$/, '');
  if (code === 'undo_conflict') return `${reason}. No file was touched. ${onConflict}`;
  return code === 'no_checkpoint' ? `${reason}. No file was touched.` : undefined;
}

/** The console's labels, for the parameters and flags whose own names would not do. */
const FIELDS: Record<string, string> = {
  cmd: 'command',
  cwd: 'directory',
  text: 'message',
  read: 'further folder',
  workspace: 'folder',
  'allow-net': 'list of hosts',
  allow_net: 'list of hosts',
  expires: 'expiry',
};

const PLAIN_ERRORS: Record<string, string> = {
  unauthorized: 'You are signed out.',
  id_interrupted: 'The gateway stopped while it handled that, so it may have been done. Look before you send it again.',
  shutting_down: 'The gateway is stopping, so nothing was started. Try again in a moment.',
};

/** Names a route, or says how to send a parameter. */
const FOR_A_MODEL =
  /(^|\s)\/(shell|callback|cancel|history|context|help|wait|sessions?|terminals?|hosts|changes|undo|file)\b(?!\/[\w.-]+\/)|\b[a-z_]+=|\bb64|URL-encoded|\bSend \w+/;

export function plainError({ code, message, hint }: { code: string; message: string; hint: string }): string {
  const what = message.replace(
    /^Invalid or missing '(\w+)' parameter/,
    (_, name) => `That ${FIELDS[name] ?? name} cannot be used`,
  );
  const advice = hint.split(/(?<=\.) /).filter((sentence) => !FOR_A_MODEL.test(sentence));
  return PLAIN_ERRORS[code] ?? [`${what.replace(/\.$/, '')}.`, ...advice].join(' ').trim();
}

/** For a message of the command line's, which names a flag where the console has a field. */
export function withFieldNames(message: string): string {
  return message.replace(
    /(^| )--([a-z-]+)/g,
    (_, space, flag) => `${space ? ' the' : 'The'} ${FIELDS[flag] ?? `${flag} field`}`,
  );
}
