import { expect, test } from 'vitest';
import { isRunning, statusOf, until } from '../helpers/processes.mjs';
import { project } from '../helpers/project.mjs';
import { openShell } from '../helpers/terminal.mjs';

/** Plays the same session with each kind of Node. `play` returns what it has seen. */
async function compareSessions(files, play) {
  const place = project(files);
  const shell = await openShell(place);
  const modes = shell.stty('-g');
  return place.compareWith(async (node) => {
    await shell.enter(`n='${node.join(' ')}'`);
    await shell.prompt();
    const seen = await play(shell);
    await shell.enter('echo "status $?"');
    const status = await shell.prompt();
    expect(shell.stty('-g')).toBe(modes);
    return [seen, status];
  });
}

test('colours, the window size and its changes are those of the terminal', async () => {
  const script = `const { stdout } = process, keep = setInterval(() => {}, 1e6);
    stdout.on('resize', () => { console.log(stdout.columns); clearInterval(keep); });
    console.log({ number: 1 }, stdout.getColorDepth(), stdout.getWindowSize(), process.stdin.isTTY, 'ready');`;
  const [seen] = await compareSessions({ 'a.js': script }, async (shell) => {
    shell.stty('cols', '80');
    await shell.enter('$n a.js');
    const start = await shell.readUntil('ready');
    shell.stty('cols', '101');
    return start + (await shell.prompt());
  });
  expect(seen).toContain('\x1b[33m101');
});

test('a prompt reads a line that is edited in raw mode', async () => {
  const script = `const lines = require('readline').createInterface(process.stdin, process.stdout);
    lines.question('name? ', (name) => { console.log('hello', name); lines.close(); });`;
  const [seen] = await compareSessions({ 'a.js': script }, async (shell) => {
    await shell.enter('$n a.js');
    await shell.readUntil('name? ');
    shell.type('ab\x7fc\r');
    return shell.prompt();
  });
  expect(seen).toContain('hello ac');
});

test.each(['process.exit(3)', 'throw 1', "process.kill(process.pid, 'SIGTERM'); for (;;);"])(
  'the terminal is left sane after raw mode and %s',
  async (ending) => {
    const [seen] = await compareSessions({ 'a.js': `process.stdin.setRawMode(true); ${ending}` }, async (shell) => {
      // The shell puts the modes back after a signal, so they are looked at from inside the job.
      await shell.enter(`sh -c '$0 a.js 2>/dev/null; stty -a | grep -o ".icanon"' "$n" 2>/dev/null`);
      return shell.prompt();
    });
    expect(seen).toContain(' icanon');
  },
);

const WITH_GRANDCHILD = `const { pid } = require('child_process').spawn('sleep', ['600']);
  process.stdin.on('data', (line) => console.log('read', String(line).trim(), '.'));
  console.log(process.pid, pid, 'ready');`;

async function startWithGrandchild(shell) {
  await shell.enter('NO_COLOR=1 $n a.js');
  return (await shell.readUntil('ready')).match(/\d+/g);
}

test('Ctrl-C ends the command and what it has started', async () => {
  const [, status] = await compareSessions({ 'a.js': WITH_GRANDCHILD }, async (shell) => {
    const pids = await startWithGrandchild(shell);
    shell.type('\x03');
    await until(() => !pids.some(isRunning));
    return shell.prompt();
  });
  expect(status).toContain('status 130');
});

test('Ctrl-Z stops the command and what it has started, and fg continues them', async () => {
  await compareSessions({ 'a.js': WITH_GRANDCHILD }, async (shell) => {
    const pids = await startWithGrandchild(shell);
    for (const line of Array.from({ length: 20 }, (_, round) => `line${round}`)) {
      shell.type('\x1a');
      expect(await shell.prompt()).toContain('Stopped');
      await until(() => pids.every((pid) => statusOf(pid, 'State')[0] === 'T'));
      await shell.enter('fg');
      await until(() => pids.every((pid) => statusOf(pid, 'State')[0] !== 'T'));
      await shell.enter(line);
      await shell.readUntil(`read ${line} .`);
    }
    shell.type('\x03');
    return shell.prompt();
  });
});

test("readline's own Ctrl-Z gives the shell back, and the prompt goes on after fg", async () => {
  const script = `const lines = require('readline').createInterface(process.stdin, process.stdout);
    lines.on('SIGCONT', () => setImmediate(() => lines.question('again? ', (text) => { console.log('got', text); lines.close(); })));
    console.log('ready');`;
  const [seen] = await compareSessions({ 'a.js': script }, async (shell) => {
    await shell.enter('$n a.js');
    await shell.readUntil('ready');
    shell.type('\x1a');
    await shell.readUntil('Stopped');
    await shell.prompt();
    await shell.enter('fg');
    await shell.readUntil('again? ');
    shell.type('yes\r');
    return shell.prompt();
  });
  expect(seen).toContain('got yes');
});

test("a project's own preload sees the terminal that the run has", async () => {
  const files = {
    'preloaded-classes': './colour.js',
    'colour.js': "module.exports = [process.stdout.isTTY, require('tty').isatty(2), process.stdout.getColorDepth?.()];",
    'a.js': "console.log(JSON.stringify(require('./colour.js')))",
  };
  const [seen] = await compareSessions(files, async (shell) => {
    await shell.enter('n= $n a.js');
    return shell.prompt();
  });
  expect(seen).toContain('[true,true,8]');
});

const WRITES_PIDS = `const { pid } = require('child_process').spawn('sleep', ['600']);
  require('fs').writeFileSync('/dev/tty', process.pid + ' ' + pid + ' ready');`;

test('with all streams redirected, /dev/tty opens and Ctrl-C ends what the command has started', async () => {
  const [, status] = await compareSessions({ 'a.js': WRITES_PIDS }, async (shell) => {
    await shell.enter('$n a.js </dev/null >/dev/null 2>&1');
    const pids = (await shell.readUntil('ready')).match(/\d+/g);
    shell.type('\x03');
    await until(() => !pids.some(isRunning));
    return shell.prompt();
  });
  expect(status).toContain('status 130');
});

test('after Ctrl-Z and bg, a read stops the command, and the shell keeps its keys', async () => {
  await compareSessions({ 'a.js': WITH_GRANDCHILD }, async (shell) => {
    const [pid] = await startWithGrandchild(shell);
    shell.type('\x1a');
    await shell.prompt();
    await until(() => statusOf(pid, 'State')[0] === 'T');
    // The line waits unread while the shell waits for the job.
    await shell.enter('bg; wait %+; echo "waited $?"');
    await shell.readUntil('&');
    shell.type('echo kept $((1 + 1))\n');
    await shell.readUntil('kept 2');
    await shell.prompt();
    await shell.enter('fg');
    await until(() => statusOf(pid, 'State')[0] !== 'T');
    await shell.enter('line');
    await shell.readUntil('read line .');
    shell.type('\x03');
    return shell.prompt();
  });
});
