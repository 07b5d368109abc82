// The JS half of a profile. docs/profile-js.md says what is measured and how.
import { realpathSync } from 'node:fs';
import type { FailedEntry, JsEntry, ListedName, Problem, Trade, Workload } from '../types';
import { computeFigures, type Figures } from './figures';
import { checkForkable, measure } from './measure';
import { type JsOptions, probe } from './probes';
import { compareWorkload } from './workload';

interface JsProfile extends Omit<Figures, 'entries'> {
  entries: (JsEntry | FailedEntry)[];
  problems: Problem[];
  trade: Trade | null;
  workload: Workload | null;
}

export async function profileJs(listed: ListedName[], given: JsOptions): Promise<JsProfile> {
  // Node knows modules by their real paths.
  const options = { ...given, cwd: realpathSync(given.cwd) };
  const measured = await measure(listed, options);
  const { canFork, forkable, problems: unsafe } = await checkForkable(measured.entries, options);
  const figures = computeFigures(measured, options.cwd);
  const byName = new Map(figures.entries.map((entry) => [entry.name, entry]));
  const profile: JsProfile = {
    ...figures,
    entries: listed.map(({ name, line }) => byName.get(name) ?? { kind: 'failed', name, line }),
    problems: [...measured.problems, ...unsafe],
    trade: null,
    workload: null,
  };

  if (options.trade && canFork && forkable.length > 0) {
    options.onProgress?.('Comparing zygotes with and without the list');
    const outcome = await probe<Trade>('trade', forkable, options);
    if ('result' in outcome) profile.trade = outcome.result;
    else
      profile.problems.push({
        name: 'trade',
        line: null,
        kind: 'load-error',
        message: `cannot compare zygotes: ${outcome.error}`,
      });
  }
  if (options.workload) {
    const { workload, problems } = await compareWorkload(options.workload, measured, forkable, options);
    profile.workload = workload;
    profile.problems.push(...problems);
  }
  return profile;
}
