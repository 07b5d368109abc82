// com.android.server.SystemServer: the zygote's first child, which starts the services and then the home app.
import type { AndroidRuntime } from '../runtime/android-runtime';
import { writeBootProgress } from '../runtime/event-log';
import { Log } from '../runtime/log';
import { Root, SERVICES_FOLDER } from '../runtime/root';
import { ActivityManagerService } from './activity-manager';
import { SystemContext } from './context';
import { useDalvikCache } from './dalvik-cache';
import { PackageManagerService } from './package-manager';
import { loadServiceClasses, type ServiceClass, SystemServiceManager } from './system-service-manager';
import { Zygotes } from './zygotes';

const Phase = {
  waitForDefaultDisplay: 100,
  lockSettingsReady: 480,
  systemServicesReady: 500,
  deviceSpecificServicesReady: 520,
  activityManagerReady: 550,
  thirdPartyAppsCanStart: 600,
  bootCompleted: 1000,
};

const log = new Log('SystemServer');

async function run({ loader, options, zygote }: AndroidRuntime): Promise<void> {
  const context = new SystemContext(new Root(options.root as string));
  const zygotes = new Zygotes(context, zygote.socketName, zygote.abiList.split(','));
  await zygotes.waitForSecondaryZygote();
  process.umask(0o077);
  const classPath = context.files.resolveAll(process.env.SYSTEMSERVERCLASSPATH ?? SERVICES_FOLDER);
  const finishDexopt = useDalvikCache(context.files, classPath);
  const classes = await loadServiceClasses(classPath, loader);
  log.i('Entered the Android system server!');
  writeBootProgress('system_run');

  const manager = new SystemServiceManager(context.publicFace);
  const packages = new PackageManagerService(context.files, options.androidIds ?? false);
  const activities = new ActivityManagerService(context, packages, zygotes, options.androidIds ?? false);
  const publish = (
    className: string,
    name: string,
    { service }: { service: object },
    prepare?: () => void,
  ): Promise<void> => {
    const onStart = (): Promise<void> => {
      prepare?.();
      return context.serviceManager.addService(name, service);
    };
    return manager.startService({ name: `com.android.server.${className}`, create: () => ({ onStart }) });
  };
  const startGroup = async (wanted: ServiceClass['group']): Promise<void> => {
    for (const found of classes.filter(({ group }) => group === wanted)) await manager.startService(found);
  };

  await startGroup('bootstrap');
  await manager.startBootPhase(Phase.waitForDefaultDisplay);
  await publish('pm.PackageManagerService', 'package', packages, () => packages.onStart());
  await publish('am.ActivityManagerService', 'activity', activities);
  await startGroup('core');
  await startGroup('other');
  await manager.startBootPhase(Phase.lockSettingsReady);
  await manager.startBootPhase(Phase.systemServicesReady);
  await manager.startBootPhase(Phase.deviceSpecificServicesReady);
  writeBootProgress('ams_ready');
  await manager.startBootPhase(Phase.activityManagerReady);
  await manager.startBootPhase(Phase.thirdPartyAppsCanStart);
  await activities.startHome();
  writeBootProgress('enable_screen');
  await manager.startBootPhase(Phase.bootCompleted);
  finishDexopt();
  await context.properties.set('sys.boot_completed', '1');
  // Android does this earlier, but here it would take a core from the boot.
  zygotes.preloadSecondary();
}

export async function main(_: string[], runtime: AndroidRuntime): Promise<void> {
  try {
    await run(runtime);
  } catch (error) {
    new Log('System').e('************ Failure starting system services');
    throw error;
  }
}
