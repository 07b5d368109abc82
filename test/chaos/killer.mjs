// Kills at random, and only within the run's own process tree.
import { childrenOf, isRunning, statusOf } from '../helpers/proc.mjs';
import { pick, randomBelow } from '../helpers/random.mjs';

/** The chance of each kill for one request. */
const CHANCES = { children: 0.04, pooled: 0.02, clients: 0.01 };
/** Keeps the kills out of step with the answers. */
const MAX_DELAY_MS = 50;

export const isPooled = (pid) => statusOf(pid, 'Name') === 'usap64';

export class Killer {
  kills = { children: 0, pooled: 0, clients: 0 };
  #owed = { children: 0, pooled: 0, clients: 0 };
  #timer;
  /** The zygote and its copies, whose children are the victims. */
  servers = [];

  /** `zygote` is a child process of this one. */
  constructor(random, zygote, clients) {
    Object.assign(this, { random, zygote, clients });
  }

  rollDice() {
    for (const [kind, chance] of Object.entries(CHANCES)) if (this.random() < chance) this.#owed[kind]++;
    const delay = randomBelow(this.random, MAX_DELAY_MS);
    if (Object.values(this.#owed).some(Boolean)) this.#timer ??= setTimeout(() => this.#strike(), delay);
  }

  stop() {
    clearTimeout(this.#timer);
  }

  /** A kill that finds no victim stays owed: under load, a pooled child is seldom idle. */
  #strike() {
    this.#timer = undefined;
    const family = this.servers.flatMap(childrenOf).filter((pid) => isRunning(pid) && !this.servers.includes(pid));
    const attempts = {
      pooled: () => this.#killChild(family.filter(isPooled)),
      children: () => this.#killChild(family.filter((pid) => !isPooled(pid))),
      clients: () => pick(Math.random, this.clients.ready)?.child.kill('SIGKILL'),
    };
    for (const [kind, attempt] of Object.entries(attempts)) {
      if (this.#owed[kind] === 0 || !attempt()) continue;
      this.#owed[kind]--;
      this.kills[kind]++;
    }
  }

  #killChild(pids) {
    const pid = pick(Math.random, pids);
    // Until this process has waited for the zygote, nobody else can have its pid.
    const isOurs = this.zygote.exitCode === null && this.zygote.signalCode === null;
    if (pid === undefined || !isOurs || !this.servers.includes(Number(statusOf(pid, 'PPid')))) return false;
    try {
      return process.kill(pid, 'SIGKILL');
    } catch {
      return false;
    }
  }
}
