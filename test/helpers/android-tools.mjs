// Other people's tools and files, which the DEX tests are checked against.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { root, scratch } from './processes.mjs';

export const APKS = {
  apiDemos: join(root, 'test/tools/node_modules/android-apidemos/apks/ApiDemos-debug.apk'),
  settings: join(root, 'test/tools/node_modules/io.appium.settings/apks/settings_apk-debug.apk'),
};

/** Skips the test aloud if the program is absent, except in CI, which installs it. */
export function needsProgram(context, name) {
  if (process.env.CI || process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, name)))) return;
  console.warn(`skipping "${context.task.name}": ${name} is not installed`);
  context.skip(`${name} is not installed`);
}

/** Assembles classes with smali, and returns the path of the DEX file. */
export function assemble(classes, api) {
  const folder = scratch(Object.fromEntries(classes.map((text, index) => [`source/${index}.smali`, text])));
  execFileSync('smali', ['assemble', '--api', String(api), '-o', 'classes.dex', 'source'], { cwd: folder });
  return join(folder, 'classes.dex');
}
