// Which dependencies are worth listing in `preload`.
import type { ImportCosts } from './plan';

/** For each file that imports it. Less is lost in the noise. */
const MIN_MS = 2;
const MAX_ROWS = 12;

export class Suggestions {
  private readonly costs = new Map<string, number[]>();
  private files = 0;

  add({ zygoteImportCosts }: ImportCosts): void {
    this.files++;
    for (const [name, time] of zygoteImportCosts) this.costs.set(name, [...(this.costs.get(name) ?? []), time]);
  }

  format(): string {
    const rows = [...this.costs]
      .map(([name, times]) => ({ name, files: times.length, total: times.reduce((sum, time) => sum + time) }))
      .filter(({ files, total }) => files > 1 && total / files >= MIN_MS)
      .sort((first, second) => second.total - first.total)
      .slice(0, MAX_ROWS);
    if (rows.length === 0) return `no dependency is worth preloading: none costs ${MIN_MS} ms in each of two files`;
    const lines = rows.map(
      ({ name, files, total }) => `${total.toFixed(0).padStart(8)} ms in ${files} of ${this.files} files  ${name}`,
    );
    const list = rows.map(({ name }) => `'${name}'`).join(', ');
    return ['time spent on importing dependencies:', ...lines, `To save it: zygotePool({ preload: [${list}] })`].join(
      '\n',
    );
  }
}
