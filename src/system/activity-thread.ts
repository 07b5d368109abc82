// android.app.ActivityThread: the main of every app. It attaches to ActivityManager, and is told what to load.
import type { AndroidRuntime } from '../runtime/android-runtime';
import { findExport } from '../runtime/exports';
import { natives } from '../runtime/natives';
import { Root } from '../runtime/root';
import { installKillApplicationHandler, throwUncaught } from '../runtime/runtime-init';
import type { Caller } from './binder-wire';
import { SystemContext } from './context';
import type { PackageInfo } from './package-manager';
import type { Intent } from './types';

/** As on Android, an error that escapes the app's code ends its process. */
function crashOnError(step: () => Promise<unknown>): Promise<void> {
  return new Promise((resolve) => step().then(() => resolve(), throwUncaught));
}

export async function main(args: string[], { loader, options }: AndroidRuntime): Promise<void> {
  natives.setArgV0('<pre-initialized>');
  installKillApplicationHandler();
  const context = new SystemContext(new Root(options.root as string));
  let app: unknown;
  const thread = context.serviceManager.binder({
    bindApplication: (_: Caller, { name, main: file }: PackageInfo) =>
      crashOnError(async () => {
        natives.setArgV0(name);
        const location = loader.classPath.locatePath(context.files.resolve(file));
        if (!location) throw new Error(`Unable to instantiate application ${name}: there is no ${file}`);
        app = (await loader.load(location)).value;
        await findExport(app, 'onCreate')?.(context.publicFace);
      }),
    scheduleLaunchActivity: (_: Caller, intent: Intent) =>
      crashOnError(async () => findExport(app, 'onStart')?.(intent, context.publicFace)),
  });
  const seq = Number(args.find((word) => word.startsWith('seq='))?.slice('seq='.length));
  await (await context.getServiceOrThrow('activity')).call('attachApplication', thread, seq);
}
