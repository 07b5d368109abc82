// A shell that outlives init, however init ends, and then kills its services and removes its sockets.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';

// Lines are "+ group", "- group" and "s socket". The arguments are what to remove at the end, with all in it.
const SCRIPT = `
nl='
'
while read -r what item; do
  case $what in
    +) groups="$groups $item";;
    -) kept=; for id in $groups; do [ "$id" = "$item" ] || kept="$kept $id"; done; groups=$kept;;
    s) case $sockets in *"$nl$item$nl"*) ;; *) sockets="$sockets$nl$item$nl";; esac;;
  esac
done
for id in $groups; do kill -9 -"$id"; done
printf %s "$sockets" | while read -r path; do [ -S "$path" ] && rm -f -- "$path"; done
[ $# = 0 ] || rm -rf -- "$@"`;

/** A service starts as this shell, which reports its own group: init could be killed before it has done so. */
export const ENLIST = ['-c', 'echo "+ $$" >&3; umask 077; exec "$@" 3>&-', 'sh'];

export class Guardian {
  private readonly shell;
  /** For descriptor 3 of ENLIST. */
  readonly input: Socket;

  constructor(toRemove: readonly string[]) {
    this.shell = spawn('/bin/sh', ['-c', SCRIPT, 'sh', ...toRemove], {
      argv0: 'guardian',
      cwd: '/',
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    this.input = (this.shell.stdin as Socket).on('error', () => {});
  }

  /** The group is empty, so its number may soon be a stranger's. */
  forget(group: number): void {
    this.input.write(`- ${group}\n`);
  }

  noteSocket(path: string): void {
    if (!path.includes('\n')) this.input.write(`s ${path}\n`);
  }

  async finish(): Promise<void> {
    this.input.end();
    if (this.shell.exitCode === null && this.shell.signalCode === null) await once(this.shell, 'exit');
  }
}
