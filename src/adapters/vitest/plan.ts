// What the pool tells a zygote, and what a child tells the pool besides Vitest's own messages.
export const VITEST_ZYGOTE_INIT = 'zygote.VitestZygoteInit';
/** Holds the plan. Unlike an argument, other users cannot read it. */
export const PLAN_VARIABLE = 'ZYGOTE_VITEST_PLAN';

/** The parts of Vitest's config that a module can notice while it loads. */
export interface World {
  root: string;
  env: Record<string, unknown>;
  globals: boolean;
  defines: Record<string, unknown>;
  serializedDefines: string;
  disableConsoleIntercept: boolean;
}

export interface Plan {
  distPath: string;
  environment: string;
  /** Absent if each child sets the environment up for itself. */
  environmentOptions?: Record<string, unknown>;
  world: World;
  preload: readonly string[];
  warmup: string | undefined;
  suggest: boolean;
}

/** Milliseconds that one test file has spent on importing each dependency. */
export interface ImportCosts {
  zygoteImportCosts: [specifier: string, milliseconds: number][];
}
