// The thread in which Node runs the module hooks of `--loader` and `module.register`. A child does not have it.
import { type Internal, requireInternal } from './internals';

const HOOKS = 'internal/modules/esm/hooks';

/** Node loads this module only to talk to the thread. */
export function hasLoaderThread(): boolean {
  return (process as Internal).moduleLoadList.includes(`NativeModule ${HOOKS}`);
}

/** `require` still works in a child. An `import` would wait for ever, so it fails. */
export function refuseImportsInChildren(): void {
  const { pid } = process;
  for (const { prototype } of Object.values(requireInternal(HOOKS))) {
    for (const name of ['makeAsyncRequest', 'makeSyncRequest']) {
      const ask = prototype?.[name];
      if (!ask) continue;
      prototype[name] = function (this: unknown, ...args: unknown[]): unknown {
        if (process.pid === pid) return ask.apply(this, args);
        throw new Error(
          'cannot import in a forked child: module hooks run in a thread of the zygote. Use backend "spawn".',
        );
      };
    }
  }
}
