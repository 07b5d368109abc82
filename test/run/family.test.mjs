import { once } from 'node:events';
import { expect, test } from 'vitest';
import { ALL, DETACHED, FAMILY_FILES, watchFamily } from '../helpers/family.mjs';
import { cli, run, start } from '../helpers/processes.mjs';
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
