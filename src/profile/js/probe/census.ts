// Puts each entry through the zygote's own check. Where no zygote can run, this fails before the first entry.
import { checkPlatform } from '../../../client/start-options';
import { begin, runProbe } from './channel';
import { warmUpLoaders } from './entries';

runProbe(async ({ names, classPath }): Promise<true> => {
  checkPlatform();
  const { becomeForkable } = await import('../../../fork/fork');
  const { AndroidRuntime } = await import('../../../runtime/android-runtime');
  const { ZygoteHooks } = await import('../../../zygote/zygote-hooks');
  const runtime = new AndroidRuntime({ classPath, preload: [], log: 'silent' }, {}, () => {});
  await becomeForkable();
  await warmUpLoaders();
  const { loader } = runtime;
  const hooks = new ZygoteHooks(runtime, undefined);
  for (const [place, name] of names.entries()) {
    begin(place);
    await hooks.observePreload((observe) => observe(`"${name}"`, () => loader.preload(loader.requireClass(name))));
  }
  return true;
});
