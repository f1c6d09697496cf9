import { parseOptions } from '../bash/options.js';
import type { Word } from '../bash/word.js';

const APT = '-a -c -o -t --config-file --option --target-release';
const DNF = '-c -d -e -x --config --disablerepo --enablerepo --exclude --installroot --releasever --repo --setopt';
const DOCKER = '-c -H -l --config --connection --context --host --log-level --tlscacert --tlscert --tlskey --url';
const KUBECTL =
  '-n -s -v --as --as-group --cache-dir --certificate-authority --client-certificate --client-key --cluster ' +
  '--context --kube-context --kubeconfig --namespace --request-timeout --server --token --user';
const PIP = '--cache-dir --cert --client-cert --log --proxy --python --retries --timeout --trusted-host';

/** The tools that have subcommands, each with its global options that take a value. */
const GLOBAL_OPTIONS = new Map(
  Object.entries({
    ...Object.fromEntries(
      'az brew bundle conda deno flatpak gem mamba pipx port rustup snap svn terraform tofu'
        .split(' ')
        .map((name) => [name, '']),
    ),
    apk: '-p -X --arch --cache-dir --repository --root',
    apt: APT,
    'apt-get': APT,
    aptitude: APT,
    aws: '--ca-bundle --color --endpoint-url --output --profile --query --region',
    bun: '-c --config --cwd --filter',
    cargo: '-C -Z --color --config',
    composer: '-d --working-dir',
    dnf: DNF,
    docker: DOCKER,
    'docker-compose': '-f -p --env-file --file --profile --project-directory --project-name',
    gcloud: '--account --configuration --format --project --verbosity',
    gh: '-R --repo',
    git: '-C -c --attr-source --config-env --git-dir --namespace --super-prefix --work-tree',
    go: '-C',
    helm: KUBECTL,
    hg: '-R --config --cwd --repository',
    kubectl: KUBECTL,
    launchctl: '',
    microdnf: DNF,
    npm: '-C -w --cache --location --loglevel --otp --prefix --registry --tag --userconfig --workspace',
    oc: KUBECTL,
    pip: PIP,
    pnpm: '-C -F --dir --filter --loglevel --registry --reporter',
    podman: DOCKER,
    poetry: '-C -P --directory --project',
    systemctl: '-H -M -n -o -p -P -s -t --host --lines --machine --output --property --root --signal --state --type',
    uv: '--cache-dir --color --config-file --directory --project',
    yarn: '--cache-folder --cwd --registry',
    yum: DNF,
    zypper: '-c -R --config --root',
  }),
);

/** `pip3.12` is `pip`. */
export const toolOf = (name: string): string => name.replace(/^(pip|python|dnf)[\d.]+$/, '$1');

/** The arguments from the subcommand on, if the tool has subcommands. */
export function fromSubcommand(name: string, args: Word[]): Word[] | undefined {
  const valued = GLOBAL_OPTIONS.get(toolOf(name));
  if (valued === undefined) return undefined;
  // Rust's tools take `+toolchain` first.
  const rest = args[0]?.text.startsWith('+') ? args.slice(1) : args;
  return parseOptions(rest, valued).operands;
}
