const STEERING = new Set(
  ': true false test [ cd pushd popd set shift exit return break continue wait export local unset'.split(' '),
);

// These give what they start no rights, and change nothing by themselves.
const PASSING = new Set(
  'sh bash dash zsh ksh eval command builtin exec trap env time timeout nice ionice stdbuf setsid nohup xargs watch'.split(
    ' ',
  ),
);

/** Whether an allow-list lets a program pass without naming it. A wrapper passes only if what it starts is in sight. */
export function isIncidental(program: string, startsSomething: boolean): boolean {
  // `./test` is somebody's script.
  const name = program.replace(/^(?:\/usr)?\/bin\//, '');
  return STEERING.has(name) || (startsSomething && PASSING.has(name));
}
