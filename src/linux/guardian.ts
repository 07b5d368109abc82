// A shell that outlives this process, however that ends, and then kills its children and removes its sockets.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { checkCanSpawn } from './resource-limits';

// Lines are "+ id", "- id" and "s socket". An id is a pid, a group if it is negative, or a family as "mark@session".
// The arguments are what to remove at the end, with all in it.
const SCRIPT = `
nl='
'
while read -r what item; do
  case $what in
    +) pids="$pids $item";;
    -) kept=; for id in $pids; do [ "$id" = "$item" ] || kept="$kept $id"; done; pids=$kept;;
    s) case $sockets in *"$nl$item$nl"*) ;; *) sockets="$sockets$nl$item$nl";; esac;;
  esac
done
kill_members() {
  found=1
  for file in $(PATH=$PATH:/usr/bin:/bin grep -lsF $marks /proc/[0-9]*/limits); do
    pid=\${file#/proc/}; pid=\${pid%/*}; stat=
    while read -r line; do stat=$line; done < "/proc/$pid/stat"
    set -- \${stat##*) }
    [ -z "$1" ] || { [ "$4" = "$session" ] && kill -9 "$pid" && [ "$1" != Z ]; } && found=0
  done
  return $found
}
for id in $pids; do
  case $id in
    *@*) marks="$marks -e \${id%@*}"; session=\${id#*@};;
    *) kill -9 "$id";;
  esac
done
[ -z "$marks" ] || for round in 1 2 3 4 5 6 7 8 9 10; do kill_members || kill_members || break; done
printf %s "$sockets" | while read -r path; do [ -S "$path" ] && rm -f -- "$path"; done
[ $# = 0 ] || rm -rf -- "$@"`;

/** A service starts as this shell, which reports its own group: init could be killed before it has done so. */
export const ENLIST = ['-c', 'echo "+ -$$" >&3; umask 077; exec "$@" 3>&-', 'sh'];

type Id = number | `${number}@${number}`;

export class Guardian {
  private readonly shell;
  /** For descriptor 3 of ENLIST. */
  readonly input: Socket;

  constructor(toRemove: readonly string[]) {
    checkCanSpawn(1);
    this.shell = spawn('/bin/sh', ['-c', SCRIPT, 'sh', ...toRemove], {
      argv0: 'guardian',
      cwd: '/',
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    this.shell.on('error', () => {});
    this.input = (this.shell.stdin as Socket).on('error', () => {});
  }

  /** It no longer keeps this process alive. */
  unref(): this {
    this.shell.unref();
    this.input.unref();
    return this;
  }

  watch(id: Id): void {
    this.input.write(`+ ${id}\n`);
  }

  /** It has gone, so its number may soon be a stranger's. */
  forget(id: Id): void {
    this.input.write(`- ${id}\n`);
  }

  noteSocket(path: string): void {
    if (!path.includes('\n')) this.input.write(`s ${path}\n`);
  }

  async finish(): Promise<void> {
    this.shell.ref();
    this.input.end();
    if (this.shell.pid !== undefined && this.shell.exitCode === null && this.shell.signalCode === null)
      await once(this.shell, 'exit');
  }
}
