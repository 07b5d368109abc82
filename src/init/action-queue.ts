// Events and property changes, and the actions that they set off, one command after another.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Log } from '../runtime/log';
import type { Action } from './parser';
import type { Properties } from './properties';
import type { Command } from './service-definition';

/** An event, a change of a property, or the moment from which property triggers count. */
type Trigger = { event: string } | { name: string; value: string } | 'properties';

/** Actions that trigger each other twice over would fill the memory. */
const MAX_WAITING = 10_000;

const log = new Log('init');

export class ActionQueue {
  private readonly waiting: Trigger[] = [];
  private readonly named = new Set<string>();
  private areChangesWatched = false;
  private isRunning = false;
  private isClosed = false;

  constructor(
    private readonly actions: readonly Action[],
    private readonly properties: Properties,
    private readonly execute: (command: Command, title: string) => Promise<void> | undefined,
    private readonly beforeEvent: (event: string) => void,
  ) {}

  /** Until `properties` has had its turn, changes set nothing off. Then every action whose conditions hold runs. */
  push(trigger: Trigger): void {
    const isChange = typeof trigger === 'object' && 'name' in trigger;
    if (isChange && !this.areChangesWatched) return;
    if (this.waiting.length >= MAX_WAITING)
      throw new Error(`${MAX_WAITING} triggers are waiting: do actions trigger each other?`);
    this.waiting.push(trigger);
    if (!this.isRunning) void this.run();
  }

  close(): void {
    this.isClosed = true;
  }

  private async run(): Promise<void> {
    this.isRunning = true;
    while (this.waiting.length > 0 && !this.isClosed) {
      // A turn for each, so that even an endless chain of triggers lets signals in.
      await nextTurn();
      const trigger = this.waiting.shift() as Trigger;
      if (typeof trigger === 'object' && 'event' in trigger) this.beforeEvent(trigger.event);
      if (trigger === 'properties') this.areChangesWatched = true;
      for (const { title, commands } of this.select(trigger)) {
        if (!this.isClosed) log.i(`processing action (${title})`);
        for (const command of commands) if (!this.isClosed) await this.execute(command, title);
      }
    }
    this.isRunning = false;
  }

  private select(trigger: Trigger): Action[] {
    const event = typeof trigger === 'object' && 'event' in trigger ? trigger.event : undefined;
    const change = typeof trigger === 'object' && 'name' in trigger ? trigger : undefined;
    const holds = ([name, wanted]: [string, string]): boolean => {
      if (name === change?.name) return wanted === '*' || wanted === change.value;
      return wanted === '*' ? this.properties.get(name) !== '' : this.properties.get(name) === wanted;
    };
    const candidates = this.actions.filter(
      (action) => action.event === event && (!change || action.conditions.has(change.name)),
    );
    const chosen = candidates.filter(({ conditions }) => [...conditions].every(holds));
    if (event !== undefined && chosen.length === 0) this.nameMissing(event, candidates);
    return chosen;
  }

  private nameMissing(event: string, actions: readonly Action[]): void {
    for (const name of actions.flatMap(({ conditions }) => [...conditions.keys()])) {
      if (this.properties.values.has(name) || this.named.has(name)) continue;
      this.named.add(name);
      log.w(`No action has run on ${event}: property '${name}' is not set. Set it in a property file, or with --prop.`);
    }
  }
}
