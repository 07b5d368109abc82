// Android's real files are not part of the repository. They are read from ../shared/data beside the checkout.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('../../../shared/data', import.meta.url));

/** The path of a real Android file. When it is absent, says so and skips the test whose context is given. */
export function sharedData(context, name) {
  const path = join(folder, name);
  if (!existsSync(path)) {
    console.warn(`skipping "${context.task.name}": ${path} is absent`);
    context.skip(`${path} is absent`);
  }
  return path;
}
