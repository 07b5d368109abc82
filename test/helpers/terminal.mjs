// A real pseudo-terminal with an interactive shell on it.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import koffi from 'koffi';
import { onTestFinished } from 'vitest';

const libc = koffi.load(null);
const unlockpt = libc.func('int unlockpt(int)');
const ptsname = libc.func('const char* ptsname(int)');
const FLAGS = constants.O_RDWR | constants.O_NOCTTY;

export async function openShell({ begin }) {
  const master = openSync('/dev/ptmx', FLAGS);
  unlockpt(master);
  const slave = openSync(ptsname(master), FLAGS);
  const stty = (...args) => execFileSync('stty', args, { stdio: [slave], encoding: 'utf8' });
  stty('rows', '24', 'cols', '80');
  const stream = new ReadStream(master).setEncoding('utf8').on('error', () => {});
  const env = { PS1: 'PROMPT>', TERM: 'xterm-256color', HISTFILE: '/dev/null' };
  begin(['setsid', '--ctty', 'bash', '--norc', '--noediting', '-i'], { env, stdio: [slave, slave, slave] });
  onTestFinished(() => {
    stream.destroy();
    closeSync(slave);
  });
  let screen = '';
  stream.on('data', (text) => {
    screen += text;
  });
  const shell = {
    stty,
    type: (text) => void stream.write(text),
    /** Resolves to all that has come since the last call, up to and including `text`. */
    async readUntil(text) {
      while (!screen.includes(text)) await once(stream, 'data');
      const taken = screen.slice(0, screen.indexOf(text) + text.length);
      screen = screen.slice(taken.length);
      return taken;
    },
    /** Types a line, and takes its echo off the screen. */
    async enter(line) {
      shell.type(`${line}\n`);
      await shell.readUntil(`${line}\r\n`);
    },
    prompt: () => shell.readUntil('PROMPT>'),
  };
  await shell.prompt();
  return shell;
}
