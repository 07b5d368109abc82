// The zygote beside the other ways to run a job, in one table and the README's chart.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { percentile } from '../../src/client/stats';
import { describeMachine, formatRows, root, spread, verdict } from '../harness';
import { drawChart } from './chart';
import { countSystemCalls, type Figures, LATENCY_SAMPLES, measureLatencies, measureRates } from './measure';
import { forkserver, limit } from './native-peers';
import { cold, nodePeers, spawn, zygote } from './node-peers';
import { CONCURRENCY, type Peer } from './peer';

const whole = (value: number | undefined): string => (value === undefined ? '-' : value.toFixed(value < 10 ? 1 : 0));
const isRival = ({ peer }: Figures): boolean => peer !== limit && peer.isolation !== 'none';

function formatPeers(all: readonly Figures[]): string {
  const rows = all.map(({ peer, latencies, rates, faults, systemCalls }) => [
    peer.name,
    peer.isolation === 'none' ? '**not isolating**' : peer.isolation,
    latencies.length > 0 ? spread(latencies, 'ms') : '-',
    latencies.length === LATENCY_SAMPLES ? spread([percentile(latencies, 99)], 'ms') : '-',
    spread(rates, '/s'),
    whole(percentile(faults, 50)),
    whole(systemCalls),
  ]);
  const rate = `Empty jobs, ${CONCURRENCY} at a time`;
  return formatRows(['Way', 'Isolation', 'Start, with TypeScript', 'p99', rate, 'Page faults', 'System calls'], rows);
}

function formatTargets(all: readonly Figures[]): string {
  const of = (peer: Peer): Figures | undefined => all.find((figures) => figures.peer === peer);
  const start = (peer: Peer, percent: number): number => percentile(of(peer)?.latencies ?? [], percent);
  const rate = (peer: Peer): number => percentile(of(peer)?.rates ?? [], 50);
  const rivals = all.filter(isRival).flatMap(({ peer }) => (peer === zygote ? [] : peer));
  const next = rivals.reduce((best, peer) => (rate(peer) > rate(best) ? peer : best));
  const targets: [string, number, number][] = [
    [`Start at p50, against ${cold.name}`, start(cold, 50) / start(zygote, 50), 160],
    [`Start at p99, against ${cold.name}`, start(cold, 99) / start(zygote, 99), 80],
    [`Empty jobs, against ${cold.name}`, rate(zygote) / rate(cold), 10],
    [`Empty jobs, against the best isolating peer: ${next.name}`, rate(zygote) / rate(next), 1.5],
    ['Empty jobs, against the limit', rate(zygote) / rate(limit), 1 / 4],
    [`Start with the spawn backend, against ${cold.name}`, start(cold, 50) / start(spawn, 50), 20],
  ];
  const measured = targets.filter(([, ratio]) => Number.isFinite(ratio));
  return formatRows(
    ['Measure', 'Ratio', 'Target'],
    measured.map(([measure, ratio, target]) => [measure, ...verdict(ratio, target)]),
  );
}

export async function* compareWithPeers(): AsyncGenerator<string> {
  const all: Figures[] = [];
  for (const peer of [...nodePeers(), forkserver, limit]) {
    if (peer.absence) console.error(`leaving out ${peer.name}: ${peer.absence}`);
    else all.push({ peer, latencies: [], rates: [], faults: [] });
  }
  const folder = mkdtempSync(join(tmpdir(), 'zygote-bench-'));
  try {
    await measureLatencies(all, [zygote, cold], folder);
    console.error("measured: each peer's start");
    await measureRates(all, folder);
    console.error("measured: each peer's rate");
    for (const figures of all) figures.systemCalls = countSystemCalls(figures.peer, folder);
    if (all.some(({ systemCalls }) => systemCalls === undefined)) console.error('counting system calls needs strace');
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  writeFileSync(join(root, 'docs/benchmarks.svg'), drawChart(all.filter(isRival), describeMachine()));
  console.error('drawn: docs/benchmarks.svg');
  yield formatPeers(all);
  yield formatTargets(all);
}
