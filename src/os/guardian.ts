// A shell that outlives this process, however that ends, and then kills its children and removes its sockets.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { checkRoomToSpawn } from './room';

// Lines are "+ pid", "- pid" and "s socket", where a negative pid is a group.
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
for id in $pids; do kill -9 "$id"; done
printf %s "$sockets" | while read -r path; do [ -S "$path" ] && rm -f -- "$path"; done
[ $# = 0 ] || rm -rf -- "$@"`;

/** A service starts as this shell, which reports its own group: init could be killed before it has done so. */
export const ENLIST = ['-c', 'echo "+ -$$" >&3; umask 077; exec "$@" 3>&-', 'sh'];

export class Guardian {
  private readonly shell;
  /** For descriptor 3 of ENLIST. */
  readonly input: Socket;

  constructor(toRemove: readonly string[]) {
    checkRoomToSpawn(1);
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

  watch(pid: number): void {
    this.input.write(`+ ${pid}\n`);
  }

  /** It has gone, so its number may soon be a stranger's. */
  forget(pid: number): void {
    this.input.write(`- ${pid}\n`);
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
