// The README's chart: two panels of bars, on linear scales.
import { percentile } from '../../src/client/stats';
import type { Figures } from './measure';

const [LABELS, BAR, PANEL, ROW, TOP] = [250, 215, 290, 24, 44];
const STYLE = `text{font:13px system-ui,sans-serif;fill:#1f2328}.page{fill:#fff}rect{fill:#9aa4b0}
.own{fill:#1a7f5a}.title{font-weight:600}.note{font-size:11px;fill:#59636e}
@media(prefers-color-scheme:dark){text{fill:#e6edf3}.page{fill:#0d1117}rect{fill:#59636e}.own{fill:#3fb98a}.note{fill:#9aa4b0}}`;

const text = (x: number, y: number, content: string, attributes = ''): string =>
  `<text x="${x.toFixed(0)}" y="${y}" ${attributes}>${content.replace(/[&<]/g, (sign) => `&#${sign.charCodeAt(0)};`)}</text>`;

function panel(x: number, title: string, unit: string, samples: number[][]): string[] {
  const medians = samples.map((values) => percentile(values, 50));
  const scale = BAR / Math.max(...medians.filter(Number.isFinite));
  const bars = medians.flatMap((value, row) => {
    const [y, width] = [TOP + row * ROW, Math.max(1, value * scale)];
    if (Number.isNaN(value)) return text(x, y + 13, 'does not run JavaScript', 'class="note"');
    return [
      `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="17" rx="2" class="${row === 0 ? 'own' : 'peer'}"/>`,
      text(x + width + 6, y + 13, `${Number(value.toPrecision(3))}${unit}`),
    ];
  });
  return [text(x, 28, title, 'class="title"'), ...bars];
}

/** The first row is the zygote's. */
export function drawChart(rows: readonly Figures[], machine: string): string {
  const [width, height] = [LABELS + 2 * PANEL, TOP + rows.length * ROW + 30];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" role="img">`,
    '<title>Start time and jobs a second of zygote and of other ways to isolate a job</title>',
    `<style>${STYLE}</style><rect class="page" width="100%" height="100%"/>`,
    ...rows.map(({ peer }, row) => text(LABELS - 12, TOP + row * ROW + 13, peer.name, 'text-anchor="end"')),
    ...panel(
      LABELS,
      'Start of a job that needs TypeScript',
      ' ms',
      rows.map(({ latencies }) => latencies),
    ),
    ...panel(
      LABELS + PANEL,
      'Empty jobs a second, sustained',
      '',
      rows.map(({ rates }) => rates),
    ),
    text(width - 12, height - 10, `Medians. ${machine}`, 'class="note" text-anchor="end"'),
    '</svg>\n',
  ].join('\n');
}
