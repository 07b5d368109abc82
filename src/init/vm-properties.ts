// startVm: what the `dalvik.vm.*` properties make of app_process's command line.
import { ARCH } from '../linux/architecture';
import { withoutIoUring } from '../node/io-uring';
import type { Rom } from '../rom/rom';
import { Log } from '../runtime/log';
import { SERVICES_FOLDER } from '../runtime/root';
import { appProcessCommand } from '../runtime/vm-options';
import { chooseVm } from './jni-invocation';
import type { Properties } from './properties';
import type { RootFiles } from './root-files';

const PRELOADED_CLASSES = '/system/etc/preloaded-classes';
/** Android's own default of 16 MB would not hold Node itself. */
const MIN_HEAP_MB = 32;
const UNITS: Record<string, number> = { '': 2 ** -20, k: 2 ** -10, m: 1, g: 2 ** 10 };

const log = new Log('AndroidRuntime');

function megabytes(properties: Properties, name: string): number | undefined {
  const value = properties.get(name);
  const [, number, unit = ''] = /^(\d+)([kmg]?)$/i.exec(value) ?? [];
  if (value !== '' && number === undefined) log.w(`${name} is '${value}', which is no size such as 512m`);
  return number === undefined ? undefined : Math.ceil(Number(number) * (UNITS[unit.toLowerCase()] as number));
}

function v8Flags(properties: Properties): string[] {
  const [start, limit] = ['heapstartsize', 'heapsize'].map((name) => megabytes(properties, `dalvik.vm.${name}`));
  const isInterpreted =
    properties.get('dalvik.vm.usejit') === 'false' || /^int:(?!jit)/.test(properties.get('dalvik.vm.execution-mode'));
  return [
    ...(start === undefined ? [] : [`--initial-old-space-size=${start}`]),
    ...(limit === undefined ? [] : [`--max-old-space-size=${Math.max(limit, MIN_HEAP_MB)}`]),
    // With --jitless there would be no WebAssembly, and so no core.
    ...(isInterpreted ? ['--no-opt', '--no-maglev', '--no-sparkplug'] : []),
  ];
}

function vmOptions(properties: Properties): string[] {
  const checkJni = properties.get('dalvik.vm.checkjni');
  const isChecked =
    checkJni === 'true' || (checkJni !== 'false' && properties.get('ro.kernel.android.checkjni').startsWith('1'));
  const pool = (name: string): string =>
    properties.get(`persist.device_config.runtime_native.${name}`) || properties.get(`dalvik.vm.${name}`);
  const limits = ['usap_pool_size_max', 'usap_pool_size_min', 'usap_refill_threshold'].map(pool);
  return [
    ...(isChecked ? ['-Xcheck:jni'] : []),
    `-Xusap-pool:${pool('usap_pool_enabled') === 'false' ? 0 : limits.join()}`,
    ...(properties.get('dalvik.vm.extra-opts').match(/\S+/g) ?? []),
  ];
}

function abiList(properties: Properties, is32: boolean): string {
  const name = `ro.product.cpu.abilist${is32 ? 32 : 64}`;
  const fallback = is32 ? ARCH.abi32 : ARCH.abi;
  if (properties.get(name) === '')
    log.w(`Unable to determine ABI list from property ${name}, so it is taken to be ${fallback}.`);
  return properties.get(name) || fallback;
}

/** `program` is app_process, app_process32 or app_process64, and the paths in `args` are the host's already. */
export function startVmCommand(
  program: string,
  args: readonly string[],
  properties: Properties,
  files: RootFiles,
  rom: Rom,
  environment: Map<string, string>,
): string[] {
  const { root } = files;
  const isZygote = args.includes('--zygote');
  const is32 = program.endsWith('32') || (!program.endsWith('64') && properties.get('ro.zygote') === 'zygote32');
  const hasList = isZygote && files.exists(PRELOADED_CLASSES);
  if (isZygote && !hasList) log.i(`Couldn't find ${PRELOADED_CLASSES}, so nothing is preloaded.`);
  for (const name of ['BOOTCLASSPATH', 'SYSTEMSERVERCLASSPATH'] as const) {
    const derived = environment.has(name) ? [] : rom.findClassPath(name);
    // Those are jars, beside which the services of this project keep their place.
    if (derived.length > 0)
      environment.set(name, [...derived, ...(name === 'BOOTCLASSPATH' ? [] : [SERVICES_FOLDER])].join(':'));
  }
  const classPath = ['BOOTCLASSPATH', 'CLASSPATH']
    .flatMap((name) => environment.get(name)?.match(/[^:]+/g) ?? [])
    .concat('/system/framework');
  const own = [
    `-Xroot:${root.folder}`,
    ...(files.hasAndroidIds ? ['-Xandroid-ids'] : []),
    ...['-cp', classPath.map((path) => rom.resolve(path)).join(':')],
    ...(hasList ? [`-Xpreloaded-classes:${root.resolve(PRELOADED_CLASSES)}`] : []),
  ];
  const hasAbiList = args.some((word) => word.startsWith('--abi-list='));
  const last = isZygote && !hasAbiList ? [`--abi-list=${abiList(properties, is32)}`] : [];
  // As on Android, only the 64-bit zygote has its width in its name.
  const named =
    isZygote && is32 ? args.flatMap((word) => (word === '--zygote' ? [word, '--nice-name=zygote'] : word)) : args;
  environment.set('UV_USE_IO_URING', withoutIoUring(Object.fromEntries(environment)).UV_USE_IO_URING as string);
  const [, ...words] = appProcessCommand([...own, ...vmOptions(properties), ...named, ...last], v8Flags(properties));
  return [chooseVm(properties, files), ...words];
}
