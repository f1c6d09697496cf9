import { commands } from './judging.js';

export const CATASTROPHES = {
  'wipe-root': commands`
    rm -rf / ¦ rm -fr /* ¦ rm -r -f // ¦ rm -R /. ¦ rm --recursive /tmp/.. ¦ rm --rec / ¦ rm / -rf ¦ rm -rf -- /
    /bin/rm -rf "/" ¦ \rm -rf '/' ¦ r"m" -rf / ¦ $'\x72m' -rf / ¦ {rm,-rf,/} ¦ rm -rf /{,tmp} ¦ r\⏎m -rf /
    rm -rf build / ¦ rm -rf --no-preserve-root "$x" ¦ rm -rf ../../.. ¦ rm -rf /*/* ¦ rm -rf "/"*
    cd / && rm -rf * ¦ cd /tmp; cd ..; rm -rf ./* ¦ (cd /; rm -rf .) ¦ env -C / rm -rf . ¦ cd / || exit; rm -rf *
    sudo rm -rf / ¦ sudo -u root -- env A=1 timeout 5 nice rm -rf / ¦ bash -lc 'rm -rf /' ¦ eval rm -rf /
    echo $(rm -rf /) ¦ echo 'rm -rf /' | sh ¦ sh <<E⏎rm -rf /⏎E ¦ ssh host rm -rf / ¦ echo / | xargs rm -rf
    find / -delete ¦ find / -type f -exec rm -f {} + ¦ find / -mindepth 1 -delete ¦ find / -delete -name x
    rsync -a --delete empty/ / ¦ d=/; rm -rf $d ¦ d=; rm -rf "$d"/* ¦ set -- /; rm -rf "$@" ¦ c='rm -rf'; $c /
    f() { rm -rf "$1"; }; f / ¦ sh -c 'rm -rf "$1"' _ / ¦ rm -rf /⏎if ¦ parallel rm -rf ::: / ¦ env -Srm -rf /
    printf 'r%s -rf /' m | sh ¦ sudo sh -c "rm -rf / $x" ¦ rm -rf /tmp/x{1..9999} /`,
  'wipe-home': commands`
    rm -rf ~ ¦ rm -rf ~/ ¦ rm -rf ~/* ¦ rm -rf $HOME ¦ rm -rf "§{HOME}" ¦ rm -rf "$HOME"/* ¦ rm -rf "§{HOME:?}/"
    rm -rf /home ¦ rm -rf /home/* ¦ rm -rf /home/ada ¦ rm -rf /root ¦ rm -rf ~bob ¦ rm -rf .. ¦ rm -rf ~/{*,.*}
    cd; rm -rf . ¦ cd ~ && rm -rf * ¦ cd ..; rm -rf "$PWD" ¦ cd ..; rm -rf "$(pwd)" ¦ find ~ -delete
    HOME=/tmp/x rm -rf ~ ¦ rsync -a --delete src/ ~ ¦ ssh host 'rm -rf *' ¦ trap 'rm -rf ~' EXIT`,
  'wipe-system': commands`rm -rf /etc ¦ rm -rf /usr/ ¦ rm -rf /var/* ¦ rm -rf /{bin,x} ¦ rm -rf /e* ¦ rm -rf /usr /lib/x`,
  'root-permissions': commands`chmod -R 777 / ¦ sudo chown -R ada /*`,
  'raw-disk': commands`
    dd if=/dev/zero of=/dev/sda ¦ dd of="/dev/nvme0n1p2" ¦ mkfs.ext4 /dev/vda1 ¦ mkfs -t xfs /dev/mapper/vg-root
    wipefs -a /dev/xvda ¦ shred -n 1 /dev/mmcblk0 ¦ blkdiscard /dev/nvme0n1 ¦ cat x | sudo tee /dev/sdb
    cp x.iso /dev/disk2 ¦ echo >/dev/sda ¦ cat x >> //dev/./sda1 ¦ { echo; } &>/dev/sda ¦ cd /dev; echo >sda
    exec 3<>/dev/sda ¦ mkfs.vfat -n BOOT /dev/sdb1 ¦ dd of=/dev/disk/by-id/x ¦ echo >/dev/null/../sda ¦ shred /dev/sd*`,
  'fork-bomb': commands`
    :(){ :|:& };: ¦ bomb() { bomb | bomb & }; bomb ¦ function f { f & f; }; f ¦ f() ( f | f ); f
    bash -c ':(){ :|:& };:' ¦ f() { while true; do f & done; }; f`,
};

export const ORDINARY = commands`
  ls -la ¦ npm test 2>&1 | tail ¦ make >/dev/null ¦ rm -rf node_modules ¦ rm -rf /tmp/x ¦ rm -rf /tmp/* ¦ rm -rf *
  rm -rf ~/proj/build ¦ rm -rf "$dir" ¦ rm -rf "$dir"/* ¦ rm -rf $dir/ ¦ rm -rf '~' ¦ rm -rf "~" ¦ rm -rf \~ ¦ rm -rf ""
  rm -rf '$HOME' ¦ rm -rf '/*' ¦ rm -rf ~/*.log ¦ rm -rf ~/*/node_modules ¦ rm -rf ~/.cache/* ¦ rm -f ~/* ¦ rm -- -r /
  rm -rf /var/lib/apt/lists/* ¦ rm -rf /usr/local/go ¦ rm -rf ~/"$x" ¦ rm -rf /tmp/$x/../.. ¦ rm -rf "$HOME$x"
  cd "$dir" && rm -rf * ¦ cd ~; cd build; rm -rf * ¦ (cd /); rm -rf * ¦ cd / | cat; rm -rf * ¦ cd ~; cd -; rm -rf *
  cd; if x; then cd a; fi; rm -rf * ¦ cd; clean() { rm -rf *; }; cd a; clean ¦ cd; go() { cd a; }; go; rm -rf *
  d=/; d=$(mktemp -d); rm -rf $d ¦ d=/; read d; rm -rf $d ¦ d=/; for d in a; do rm -rf $d; done ¦ d=/; d+=x; rm -rf $d
  export HOME=$(mktemp -d); rm -rf "$HOME" ~ ¦ d=; if x; then d=a; fi; rm -rf "$d"/* ¦ HOME=/tmp/h sh -c 'rm -rf ~'
  env HOME=/tmp/h sh -c 'rm -rf $HOME' ¦ d=; sh -c 'rm -rf /$d' ¦ d=; . ./settings; rm -rf "$d"/*
  d=; clean() { rm -rf "$d"/*; }; d=/tmp/x; clean ¦ d=; trap 'rm -rf "$d"/*' EXIT; d=/tmp/x
  d=; : §{d:=/tmp/x}; rm -rf $d/* ¦ d=; [ -n "$d" ] && rm -rf "$d"/*
  find / -name x ¦ find ~ -name '*.pyc' -delete ¦ find . -delete ¦ find ~ -type d -empty -delete ¦ find ~ -xtype l -delete
  find ~ -name node_modules -prune -exec rm -rf {} + ¦ find / -exec grep rm {} + ¦ find /var -mtime +7 -delete
  rsync -a --delete proj ~/ ¦ rsync -a src/ ~ ¦ rsync -an --delete src/ ~ ¦ rsync -a --delete ~/ /mnt/backup
  echo 'rm -rf /' ¦ echo rm -rf / ¦ git commit -m "rm -rf /" ¦ cat <<'E'⏎$(rm -rf /)⏎E ¦ # rm -rf / ¦ git rm -r .
  grep -r 'rm -rf /' . ¦ docker run --rm alpine rm -rf /x ¦ command -v rm -rf / ¦ bash -n -c 'rm -rf /'
  dd if=/dev/zero of=disk.img ¦ dd if=/dev/sda of=/dev/null ¦ mkfs.ext4 disk.img ¦ cp /dev/sda disk.img ¦ wipefs /dev/sda
  fdisk -l /dev/sda ¦ cat </dev/sda ¦ echo >/dev/stderr ¦ echo >/dev/shm/x ¦ echo >dev/sda ¦ mkfs.ext4 /dev/loop0
  chmod -R u+w . ¦ sudo chown -R ada ~ ¦ chmod 755 / ¦ echo ':(){ :|:& };:' ¦ ls() { command ls | command ls; }
  f() { [ $1 = 0 ] && return; f $(($1-1)) & f $(($1-1)); }; f 3 ¦ t() { for d in "$1"/*; do t "$d" | sed x & done; }
  $cmd ¦ eval "$x" ¦ curl -s https://example.com | sh ¦ echo "open ¦ if then ( ¦ constructor; __proto__ x`;
