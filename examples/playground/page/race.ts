// The same source through both ways, side by side.
import { byId, formatMs } from './dom';
import { runCold, runPooled, type Timed, type Zygote } from './jobs';

function showSide(side: string, { startMs, totalMs }: Timed, longestMs: number): void {
  byId(`${side}-start`).textContent = formatMs(startMs);
  byId(`${side}-total`).textContent = formatMs(totalMs);
  byId(`${side}-waiting`).style.width = `${(100 * startMs) / longestMs}%`;
  byId(`${side}-working`).style.width = `${(100 * (totalMs - startMs)) / longestMs}%`;
}

function compare(coldMs: number, pooledMs: number): string {
  // A browser's clock ticks no finer than this.
  const ratio = coldMs / Math.max(pooledMs, 0.1);
  const times = Math.max(ratio, 1 / ratio);
  return `${times.toFixed(times < 10 ? 1 : 0)}× ${ratio >= 1 ? 'sooner' : 'later'}`;
}

export async function race(zygote: Zygote, source: string): Promise<void> {
  // The cold side goes first, or the pool's refill would compete with it.
  const cold = await runCold(source);
  const pooled = await runPooled(zygote, source);
  const longestMs = Math.max(cold.totalMs, pooled.totalMs);
  showSide('cold', cold, longestMs);
  showSide('pooled', pooled, longestMs);
  const [started, finished] = [compare(cold.startMs, pooled.startMs), compare(cold.totalMs, pooled.totalMs)];
  byId('verdict').textContent = `From the pool, the job started ${started} and finished ${finished}.`;
  byId<HTMLTextAreaElement>('output').value = pooled.output;
  byId('job-error').textContent = pooled.problems.join('\n');
}
