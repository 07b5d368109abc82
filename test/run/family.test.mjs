import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { ALL, DETACHED, FAMILY_FILES, watchFamily } from '../helpers/family.mjs';
import { cli, isRunning, run, start, until } from '../helpers/processes.mjs';
import { project, ZYGOTE_RUN } from '../helpers/project.mjs';

async function warmProject() {
  const place = project({ ...FAMILY_FILES, 'a.js': "require('./job.js')[process.argv[2]]?.();" });
  await place.run(['a.js']);
  const [{ pid }] = await place.settled();
  return { place, pid, family: watchFamily(place.cwd) };
}

test.each(['client', 'zygote'])('SIGKILL of the %s ends what the command has started', async (victim) => {
  const { place, pid, family } = await warmProject();
  const client = place.begin([...ZYGOTE_RUN, 'a.js', 'stay']);
  await family.is(ALL);
  process.kill(victim === 'client' ? client.pid : pid, 'SIGKILL');
  await once(client, 'exit');
  await family.is(DETACHED);
});

test('a command that ends by itself leaves its processes', async () => {
  const { place, family } = await warmProject();
  await place.forked(() => place.run(['a.js', 'leave']));
  await family.is(ALL);
});

test('commands that different jobs run share one zygote', async () => {
  const script = `require('child_process').execFileSync(process.execPath, [${JSON.stringify(cli)}, 'run', 'a.js']);`;
  const place = project({ 'a.js': '', 'outer.js': script });
  const zygote = await start();
  for (let count = 0; count < 2; count++) {
    await run(zygote, './outer.js', [], { cwd: place.cwd, env: place.env });
    expect(await place.settled()).toHaveLength(1);
  }
});

const SLEEPS = `const { pid } = require('child_process').spawn('sleep', ['600'], { stdio: 'ignore' });
  console.log(pid);`;

/** Resolves to how the launcher ended, and whether the command's own child has outlived it. */
function compareEndings(launcher, options, end) {
  const { compareWith, begin } = project({ 'a.js': SLEEPS });
  return compareWith(async (node) => {
    const child = begin([...launcher, ...node, 'a.js'], options);
    const exited = once(child, 'exit');
    const sleeper = Number(await once(child.stdout, 'data'));
    onTestFinished(() => void (isRunning(sleeper) && process.kill(sleeper, 'SIGKILL')));
    const survives = await end(child.pid, exited, sleeper);
    return [await exited, survives];
  });
}

test('timeout ends what the command has started', async () => {
  await compareEndings(['timeout', '600'], {}, async (pid, _, sleeper) => {
    process.kill(pid, 'SIGALRM');
    await until(() => !isRunning(sleeper));
  });
});

test.each(['SIGINT', 'SIGTERM', 'SIGHUP'])('%s to the whole job does', async (signal) => {
  const [ending] = await compareEndings([], { detached: true }, async (pid, _, sleeper) => {
    process.kill(-pid, signal);
    await until(() => !isRunning(sleeper));
  });
  expect(ending).toEqual([null, signal]);
});

test('SIGTERM to the command alone does not', async () => {
  const [, survives] = await compareEndings([], { detached: true }, async (pid, exited, sleeper) => {
    process.kill(pid, 'SIGTERM');
    await exited;
    return isRunning(sleeper);
  });
  expect(survives).toBe(true);
});
