// What services write, on its way to the log, and the boot's events among it as a trace for Perfetto.
import type { Readable } from 'node:stream';
import { println } from '../runtime/log';
import { LineSplitter, parseEntry } from '../runtime/logcat';

interface BootEvent {
  name: string;
  pid: number;
  /** Since init started. */
  ms: number;
}

const PROGRESS = 'boot_progress_';
/** The events between which a step of the boot lies. */
const STEPS = [
  ['Zygote start', 'start', 'preload_start'],
  ['Preload', 'preload_start', 'preload_end'],
  ['Bootstrap services', 'system_run', 'pms_start'],
  ['PackageManager', 'pms_start', 'pms_ready'],
  ['Core and other services', 'pms_ready', 'ams_ready'],
  ['Home app', 'ams_ready', 'enable_screen'],
] as const;
const MAX_EVENTS = 100_000;

export class Timeline {
  private readonly events: BootEvent[] = [];
  private readonly names = new Map([[process.pid, 'init']]);

  note(name: string, pid = process.pid, ms = performance.now()): void {
    if (this.events.length < MAX_EVENTS) this.events.push({ name, pid, ms });
  }

  /** A line that is a log entry already keeps its pid, level and tag. */
  relay(stream: Readable, service: string, pid: number, priority: number): void {
    if (this.events.length < MAX_EVENTS) this.names.set(pid, service);
    const lines = new LineSplitter((line) => {
      const entry = parseEntry(line) ?? { pid, priority, tag: service, message: line };
      println(entry.priority, entry.tag, entry.message, entry.pid);
      if (entry.tag.startsWith(PROGRESS) && Number(entry.message) >= 0)
        this.note(entry.tag, entry.pid, Number(entry.message));
      else if (entry.tag.startsWith('am_')) this.note(`${entry.tag} ${entry.message}`, entry.pid);
    });
    stream.on('data', (chunk) => lines.push(chunk)).on('close', () => lines.end());
  }

  toTrace(): object {
    const place = ({ pid, ms }: BootEvent) => ({ pid, tid: pid, ts: Math.round(1000 * ms) });
    const latest = new Map<string, BootEvent>();
    const steps = this.events.flatMap((event) => {
      latest.set(`${event.pid} ${event.name}`, event);
      if (event.name === `${PROGRESS}system_run`) this.names.set(event.pid, 'system_server');
      const [name, from] = STEPS.find(([, , to]) => PROGRESS + to === event.name) ?? [];
      const start = latest.get(`${event.pid} ${PROGRESS}${from}`);
      return start ? [{ name, ph: 'X', ...place(start), dur: place(event).ts - place(start).ts }] : [];
    });
    const instants = this.events.map((event) => ({ name: event.name, ph: 'i', s: 't', ...place(event) }));
    const names = [...this.names].map(([pid, name]) => ({ name: 'process_name', ph: 'M', pid, args: { name } }));
    return { traceEvents: [...names, ...steps, ...instants], displayTimeUnit: 'ms' };
  }
}
