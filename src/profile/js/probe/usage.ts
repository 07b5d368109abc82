// Required into each Node process of a workload. It writes as it goes, since a workload may end by a signal.
import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { FOLDER_VARIABLE, REPORT_FILE, type Usage } from '../messages';

function record(file: string): void {
  // Its way to Node's internals is open on the main thread only.
  const { watchLoaders } = require('../../../node/loader-hooks') as typeof import('../../../node/loader-hooks');
  const written = new Set<string>();
  const write = (usage: Usage): void => {
    const line = `${JSON.stringify(usage)}\n`;
    if (written.has(line)) return;
    written.add(line);
    try {
      appendFileSync(file, line);
    } catch {
      // A process that outlives the profile must not fail for that.
    }
  };
  const reach = (...edge: NonNullable<Usage['edge']>): void => write({ edge });
  try {
    write({ main: createRequire(__filename).resolve(process.argv[1] as string) });
  } catch {
    // It runs no script.
  }
  watchLoaders({
    work(loaded) {
      write({ loaded });
      return () => {};
    },
    imported: reach,
    required: reach,
  });
}

const folder = process.env[FOLDER_VARIABLE];
if (folder && isMainThread) record(join(folder, REPORT_FILE));
