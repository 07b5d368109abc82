import { once } from 'node:events';
import { chmodSync, cpSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { checkPlatform } from '../client/start-options';
import { BinderDriver } from '../init/binder-driver';
import { findRcFiles, loadProperties } from '../init/boot-files';
import { deriveProperties } from '../init/derived-properties';
import { asDriverOwner } from '../init/driver-owner';
import { Init } from '../init/init';
import { Properties } from '../init/properties';
import { RootFiles } from '../init/root-files';
import { Guardian } from '../linux/guardian';
import { privateFolder } from '../linux/private-folder';
import { Rom } from '../rom/rom';
import { Scratch } from '../rom/scratch';
import { LOG_LEVELS, Log, setLogLevel, setLogWriter } from '../runtime/log';
import { writeEntry } from '../runtime/log-output';
import {
  BINDER_SOCKET,
  BOOT_TIME_VARIABLE,
  DALVIK_CACHE,
  PROPERTY_AREA,
  ROOT_VARIABLE,
  Root,
  SYSTEM_SERVER_PID,
} from '../runtime/root';
import { checkChoice, messageOf, UsageError } from '../runtime/usage';
import { BOOT_LINK } from '../system/running-root';
import { flag, help, text, texts } from './option-kinds';

const USAGE = `Usage: zygote boot [options]

Boots init, the zygotes, system_server and the home app as real processes, and logs to stderr. Ctrl-C ends them all.

  --root DIR            boot DIR/init.rc; without it, a small built-in system in a scratch folder
  --prop NAME=VALUE     set a property, over those of the root's files; repeatable
  --trace FILE          write the boot's timeline for Perfetto
  --until-booted        shut down again once sys.boot_completed is 1
  --android-ids         as root: apply Android's users, groups, capabilities and priorities
  --log LEVEL           ${LOG_LEVELS.join(', ')} (default debug)`;

const OPTIONS = { root: text, prop: texts, trace: text, 'until-booted': flag, 'android-ids': flag, log: text, help };

const log = new Log('init');

/** Returns the root, and what to remove at the end. */
function unpackBuiltInSystem(hasAndroidIds: boolean): [root: string, link: string] {
  const link = join(privateFolder(), BOOT_LINK + process.pid);
  const root = mkdtempSync(join(tmpdir(), 'zygote-boot-'));
  cpSync(join(__dirname, 'system-image'), root, { recursive: true });
  chmodSync(root, hasAndroidIds ? 0o755 : 0o700);
  rmSync(link, { force: true });
  symlinkSync(root, link);
  return [root, link];
}

function defineGiven(properties: Properties, given: readonly string[]): Properties {
  for (const item of given) {
    const [name = '', value] = item.split(/=(.*)/s);
    try {
      if (value === undefined) throw new Error('it must be NAME=VALUE');
      properties.define(name, value);
      properties.given.set(name, value);
    } catch (error) {
      throw new UsageError(`--prop ${item}: ${messageOf(error)}`);
    }
  }
  return properties;
}

function describeEnvironment({ folder }: Root): Map<string, string> {
  const start = Number(process.hrtime.bigint()) / 1e6 - performance.now();
  const own = {
    [ROOT_VARIABLE]: folder,
    [BOOT_TIME_VARIABLE]: start.toFixed(1),
    ANDROID_ROOT: `${folder}/system`,
    ANDROID_DATA: `${folder}/data`,
  };
  const inherited = Object.entries(process.env).filter(([name]) => !/^ANDROID_SOCKET_|CLASSPATH$/.test(name));
  return new Map([...(inherited as [string, string][]), ...Object.entries(own)]);
}

function prepareRoot(files: RootFiles): void {
  for (const folder of ['/data', '/dev', '/dev/socket']) if (!files.exists(folder)) files.makeFolder(folder, 0o755, []);
  // system_server keeps the apps' ids and its compiled code there.
  if (!files.hasAndroidIds) return;
  files.makeFolder('/data/system', 0o775, ['system', 'system']);
  files.makeFolder(dirname(DALVIK_CACHE), 0o771, []);
  files.makeFolder(DALVIK_CACHE, 0o700, ['system', 'system']);
}

export async function main(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: OPTIONS });
  if (values.help) return console.log(USAGE);
  checkPlatform();
  setLogWriter(writeEntry);
  setLogLevel(checkChoice('--log', values.log ?? 'debug', LOG_LEVELS));
  const hasAndroidIds = values['android-ids'] ?? false;
  if (hasAndroidIds && process.geteuid?.() !== 0) throw new UsageError('--android-ids is only for root');
  // They are there for the files' imports, and set again to have the last word.
  const properties = defineGiven(new Properties(), values.prop ?? []);
  const { trace } = values;
  if (trace !== undefined) writeFileSync(trace, '');

  const scratch = values.root === undefined ? unpackBuiltInSystem(hasAndroidIds) : [];
  const files = new RootFiles(new Root(values.root ?? (scratch[0] as string)), hasAndroidIds);
  findRcFiles(files);
  prepareRoot(files);
  // This comes first, since it fails if a system runs in the root already.
  const socket = files.toChange(BINDER_SOCKET);
  const driver = new BinderDriver(socket, hasAndroidIds);
  const apexes = mkdtempSync(join(tmpdir(), 'zygote-apex-'));
  const guardian = new Guardian([
    ...scratch,
    apexes,
    ...[PROPERTY_AREA, SYSTEM_SERVER_PID].map((path) => files.toChange(path, false)),
  ]);
  guardian.noteSocket(socket);
  try {
    process.title = 'init';
    log.i(`init started in ${files.root.folder}`);
    loadProperties(properties, files);
    deriveProperties(defineGiven(properties, values.prop ?? []), files);
    if (hasAndroidIds) chmodSync(apexes, 0o755);
    const rom = await Rom.open(files.root, new Scratch(apexes));
    for (const { message } of rom.faults) log.w(message);
    const init = new Init(files, rom, properties, guardian, describeEnvironment(files.root), !values['until-booted']);
    const writeTrace = (): unknown =>
      trace !== undefined && writeFileSync(trace, JSON.stringify(init.timeline.toTrace()));
    driver.owner = asDriverOwner(init);
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => init.events.emit('end', 0));
    init.events.on('property', async (name, value) => {
      if (name !== 'sys.boot_completed' || value !== '1') return;
      // What system_server has logged by now comes first.
      await nextTurn();
      init.timeline.note('sys.boot_completed=1');
      writeTrace();
      log.i(`sys.boot_completed=1 after ${Math.round(performance.now())}ms`);
      if (values['until-booted']) init.events.emit('end', 0);
    });
    const ending = once(init.events, 'end');
    init.boot();
    [process.exitCode] = await ending;
    log.i('Shutting down');
    await init.shutDown();
    writeTrace();
  } finally {
    driver.close();
    await guardian.finish();
  }
  // A command may still be waiting for a file, and a daemon that has left its group may hold a service's pipe.
  process.exit();
}
