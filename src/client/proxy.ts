// An object whose methods call the functions of a module.

/** Promises, JSON and printing look for these on any object, and mean no job by it. */
const NOT_JOBS = ['then', 'toJSON'] as const;

type AsCall<F> = F extends (...args: infer Args) => infer Result ? (...args: Args) => Promise<Awaited<Result>> : never;
type AnyFunction = (...args: never) => unknown;

/** The functions of `Module`, each of which runs in a fresh child. */
export type Remote<Module> = {
  readonly [Name in keyof Module as Module[Name] extends AnyFunction
    ? Exclude<Name & string, (typeof NOT_JOBS)[number]>
    : never]: AsCall<Module[Name]>;
} & (Module extends AnyFunction ? { readonly default: AsCall<Module> } : unknown);

export function createProxy<Module>(call: (name: string, args: unknown[]) => Promise<unknown>): Remote<Module> {
  const get = (methods: Record<string | symbol, unknown>, name: string | symbol): unknown => {
    const isNew = typeof name === 'string' && !(name in methods) && !NOT_JOBS.includes(name as never);
    if (isNew) methods[name] = (...args: unknown[]) => call(name, args);
    return methods[name];
  };
  return new Proxy({}, { get }) as Remote<Module>;
}
