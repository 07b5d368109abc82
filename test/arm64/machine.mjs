// An arm64 Debian in memory, under qemu-system. qemu-user fails an assertion of its own in a forked Node.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const USERLAND = 'bash busybox dash coreutils grep sed procps util-linux mount libstdc++6 libatomic1'.split(' ');
const KERNEL = 'linux-image-cloud-arm64';
const DONE = /^arm64: exit (\d+)/m;

export const run = (command, args, options) =>
  execFileSync(command, args, { stdio: ['ignore', 'pipe', 2], encoding: 'utf8', ...options });

/** Makes a folder once. One that was left half made is made again. */
export function cached(folder, make) {
  if (existsSync(folder)) return folder;
  const draft = `${folder}.draft`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  make(draft);
  renameSync(draft, folder);
  return folder;
}

/** With lists of its own, so that this machine's packages stay as they are. */
export function fetchDebian(folder) {
  const state = join(folder, 'apt');
  for (const part of ['lists/partial', 'archives/partial']) mkdirSync(join(state, part), { recursive: true });
  writeFileSync(join(state, 'status'), '');
  const settings = [
    'APT::Architecture=arm64',
    'APT::Architectures::=arm64',
    `Dir::State=${state}`,
    `Dir::State::status=${state}/status`,
    `Dir::Cache=${state}`,
    'APT::Sandbox::User=root',
    'Debug::NoLocking=1',
  ];
  const apt = (tool, ...args) =>
    run(tool, [...settings.flatMap((setting) => ['-o', setting]), '-qq', ...args], { cwd: state });
  apt('apt-get', 'update');
  apt('apt-get', 'install', '--download-only', '--no-install-recommends', ...USERLAND);
  const debsIn = (path) => readdirSync(path).flatMap((name) => (name.endsWith('.deb') ? join(path, name) : []));
  for (const deb of debsIn(join(state, 'archives'))) run('dpkg', ['--extract', deb, join(folder, 'root')]);
  apt('apt-get', 'download', /Depends: (\S+)/.exec(apt('apt-cache', 'depends', KERNEL))[1]);
  run('sh', ['-c', 'dpkg --fsys-tarfile "$0" | tar -xO --wildcards "./boot/vmlinuz-*" > kernel', ...debsIn(state)], {
    cwd: folder,
  });
  for (const path of [state, join(folder, 'root/usr/share')]) rmSync(path, { recursive: true });
}

const INIT = `#!/bin/sh
export PATH=/node/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=/tmp NO_COLOR=1
mkdir -p /proc /sys /dev /tmp /etc; chmod 755 /; chmod 1777 /tmp
mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t devtmpfs dev /dev
mkdir /dev/pts; mount -t devpts pts /dev/pts; ln -s /proc/self/fd /dev/fd
for fd in 0:stdin 1:stdout 2:stderr; do ln -s /proc/self/fd/\${fd%:*} /dev/\${fd#*:}; done
busybox ip link set lo up
echo root:x:0:0::/tmp:/bin/sh > /etc/passwd
cd /project && sh /job.sh < /dev/null 2>&1 | cat
`;

/** Runs a shell script as root in /project, in a tree made of `layers`. Resolves to its exit status. */
export async function runInMachine({ kernel, layers, work, script, minutes }) {
  const own = join(work, 'own');
  const initrd = join(work, 'initrd');
  mkdirSync(own, { recursive: true });
  writeFileSync(join(own, 'init'), INIT, { mode: 0o755 });
  writeFileSync(join(own, 'job.sh'), `(${script})\necho "arm64: exit $?"\n`);
  const archive = openSync(initrd, 'w');
  for (const cwd of [...layers, own])
    run('sh', ['-c', 'find . -mindepth 1 | cpio -o -H newc -R 0:0 --quiet'], { cwd, stdio: ['ignore', archive, 2] });
  closeSync(archive);
  // A newer processor can have pages of 16 kB. It is slower to emulate.
  const cpu = process.env.ARM64_KERNEL ? 'neoverse-n1' : 'cortex-a72';
  const hardware = [
    '-M',
    'virt',
    '-cpu',
    cpu,
    '-smp',
    '2',
    '-m',
    '4096',
    '-nic',
    'none',
    '-display',
    'none',
    '-serial',
    'stdio',
    '-no-reboot',
  ];
  const boot = ['-kernel', kernel, '-initrd', initrd, '-append', 'console=ttyAMA0 loglevel=0 panic=-1'];
  const qemu = spawn('qemu-system-aarch64', [...hardware, ...boot], {
    stdio: ['ignore', 'pipe', 2],
    timeout: 60_000 * minutes,
    killSignal: 'SIGKILL',
  });
  let output = '';
  qemu.stdout.setEncoding('utf8').on('data', (text) => {
    process.stdout.write(text);
    output += text;
    if (DONE.test(output)) qemu.kill('SIGKILL');
  });
  await once(qemu, 'close');
  rmSync(initrd);
  return Number(DONE.exec(output)?.[1] ?? 1);
}
