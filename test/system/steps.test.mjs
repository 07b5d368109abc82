// The steps of Android's start that properties and rc files turn on.
import { chmodSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { copyNode, isRunning, statusOf } from '../helpers/processes.mjs';
import { app, BOOTED, boot, booted, builtInRoot, connectSystem } from '../helpers/system.mjs';
import { needsRoot } from '../helpers/wire.mjs';

const look = (expression) => app('look', `exports.onStart = () => console.log('it sees', ${expression});`);

async function whatItSees(system) {
  expect(system.anew(() => system.tool('am', 'start', 'look')).status).toBe(0);
  const [, seen] = await system.logged(/it sees (.*)\n/);
  system.tool('am', 'force-stop', 'look');
  return seen;
}

test('ro.debuggable opens the debugger of every app, and wrap.<name> puts a wrapper before one', async () => {
  const system = await booted({
    ...look("process.env.WRAPPED, require('node:inspector').url()?.slice(0, 15)"),
    'system/bin/wrap.sh': '#!/bin/sh\nWRAPPED=$1; export WRAPPED; shift; "$@"; exit',
  });
  const { properties } = connectSystem(system.folder);
  chmodSync(join(system.folder, 'system/bin/wrap.sh'), 0o755);
  expect(await whatItSees(system)).toBe('undefined undefined');
  await properties.set('wrap.look', '/system/bin/wrap.sh yes');
  expect(await whatItSees(system)).toBe('yes undefined');
  await properties.set('wrap.look', '');
  await properties.set('ro.debuggable', '1');
  expect(await whatItSees(system)).toBe('undefined ws://127.0.0.1:');
});

test('persist.sys.dalvik.vm.lib.2 chooses the Node of a debuggable system, or falls back aloud', async () => {
  const folder = builtInRoot({ ...look('process.execPath'), 'system/lib64/libbad.so': '' });
  const other = copyNode(folder);
  const vmOf = async (library, isDebuggable) => {
    const system = boot(folder, [
      '--prop',
      `persist.sys.dalvik.vm.lib.2=${library}`,
      '--prop',
      `ro.debuggable=${isDebuggable}`,
    ]);
    await system.logged(BOOTED);
    const said = /W JniInvocation: (.{12})/.exec(system.log)?.[1];
    const seen = await whatItSees(system);
    system.child.kill();
    await system.exited;
    return [seen, said];
  };
  const path = other.slice(folder.length);
  expect([await vmOf(path, 1), await vmOf(path, 0), await vmOf('libbad.so', 1)]).toEqual([
    [other, undefined],
    [process.execPath, 'persist.sys.'],
    [process.execPath, 'Falling back'],
  ]);
});

test("system_server's modules are compiled into /data/dalvik-cache once, and again when that is stale or foreign", async () => {
  const services = 'system/framework/services';
  const common = (text) => `#!/usr/bin/env node
    module.exports = class { async onStart() { console.log('${text}', new Error().stack.split('\\n')[1].match(/\\w+\\.cjs:\\d+:\\d+/)[0], require('node:path').basename(__filename), this === exports); } };`;
  const folder = builtInRoot({
    [`${services}/AService.cjs`]: common('first'),
    [`${services}/BService.cjs`]: "module.exports = class { onStart = () => import('./b.mjs'); };",
    [`${services}/b.mjs`]: 'export const b = import.meta.url.slice(-5);',
    [`${services}/CService.mjs`]:
      "import { b } from './b.mjs'; export default class { onStart() { console.log('module', b); } }",
  });
  const bootOnce = async () => {
    const system = boot(folder, ['--until-booted']);
    await system.exited;
    expect(system.log).toContain('module b.mjs');
    return [/dalvik-cache\S+ (.*)/.exec(system.log)?.[1], /System.out: (\w+ AService.*)/.exec(system.log)?.[1]];
  };
  const said = (text) => `${text} AService.cjs:2:69 AService.cjs false`;
  expect([await bootOnce(), await bootOnce()]).toEqual([
    ['0 used, 3 compiled', said('first')],
    ['3 used, 0 compiled', said('first')],
  ]);
  const [set] = readdirSync(join(folder, 'data/dalvik-cache'));
  const cacheOf = (name) => join(folder, 'data/dalvik-cache', set, `system@framework@services@${name}@classes.cache`);
  writeFileSync(join(folder, services, 'AService.cjs'), common('other'));
  cpSync(cacheOf('UptimeService.cjs'), cacheOf('CService.mjs'));
  expect(await bootOnce()).toEqual(['1 used, 2 compiled', said('other')]);
});

test('when servicemanager dies the zygote is restarted, and the system comes back', async () => {
  const system = await booted();
  const names = ['servicemanager', 'zygote64', 'system_server'];
  const before = names.map(system.pidOf);
  system.anew(() => process.kill(before[0], 'SIGKILL'));
  await system.logged(BOOTED);
  expect([before.filter(isRunning), names.map(system.pidOf).filter(isRunning).length]).toEqual([[], 3]);
  expect(system.tool('service', 'list').stdout).toContain(`uptime: [pid ${system.pidOf('system_server')}]`);
  expect(system.tool('am', 'start', 'com.example.clock').status).toBe(0);
});

test("with Android's ids a zygote preloads without root, a lazy one at normal priority, and only root sets a wrapper", async (context) => {
  needsRoot(context);
  const folder = builtInRoot({
    'system/etc/preloaded-classes': 'a.Look',
    'system/framework/a/Look.js':
      "console.log('preload', process.title, process.getuid(), process.geteuid(), process.getegid(), require('node:os').getPriority());",
    'system/framework/services/WrapService.cjs':
      "module.exports = class { onStart = ({ properties }) => properties.set('wrap.a', 'b').catch(({ message }) => console.log(message)); };",
  });
  const rc = join(folder, 'init.zygote64_32.rc');
  writeFileSync(rc, readFileSync(rc, 'utf8').replaceAll('class main', 'class main\npriority -20'));
  chmodSync(folder, 0o755);
  const system = boot(folder, ['--android-ids']);
  await system.logged(BOOTED);
  await system.logged('preload zygote 0 9999 9999 0');
  // A container may not let root raise a priority.
  expect(system.log).toContain(`preload zygote64 0 9999 9999 ${getPriority(system.pidOf('zygote64'))}`);
  expect(system.log).toContain("only root may set 'wrap.a'");
  const uids = ['zygote64', 'servicemanager'].map((name) => statusOf(system.pidOf(name), 'Uid').split('\t')[1]);
  expect([uids, getPriority(system.pidOf('com.example.launcher'))]).toEqual([['0', '1000'], 0]);
  expect(system.log).toContain('0 used, 2 compiled');
});
