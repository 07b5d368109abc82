// The pool as `zygote.stats()` tells it, and a burst that outruns it.
import { byId, create, formatMs } from './dom';
import { POOL_SIZE, runPooled, type Zygote } from './jobs';

const BURST_JOBS = 2 * POOL_SIZE;
const COUNTS = ['idle', 'running', 'queued', 'started', 'pooled'] as const;
const REFRESH_MS = 50;

function showPool(zygote: Zygote): void {
  const stats = zygote.stats();
  for (const name of COUNTS) byId(name).textContent = String(stats[name]);
  for (const [index, slot] of [...byId('slots').children].entries()) {
    slot.className = slot.textContent = index < (stats.idle ?? 0) ? 'warm' : 'empty';
  }
}

export function watchPool(zygote: Zygote): void {
  byId('slots').append(...Array.from({ length: POOL_SIZE }, () => create('li', {})));
  showPool(zygote);
  setInterval(showPool, REFRESH_MS, zygote);
}

export async function burst(zygote: Zygote, source: string): Promise<void> {
  const running = Array.from({ length: BURST_JOBS }, () => runPooled(zygote, source));
  showPool(zygote);
  const jobs = await Promise.all(running);
  const longestMs = Math.max(...jobs.map(({ totalMs }) => totalMs));
  const part = (className: string, time: number): HTMLElement => {
    const element = create('span', { className });
    element.style.width = `${(100 * time) / longestMs}%`;
    return element;
  };
  const rows = jobs.map(({ startMs, totalMs }, index) => {
    const bar = create('div', { className: 'bar' }, part('waiting', startMs), part('working', totalMs - startMs));
    return create('li', {}, `Job ${index + 1}`, bar, create('span', {}, `waited ${formatMs(startMs)}`));
  });
  byId('burst-jobs').replaceChildren(...rows);
}
