// Reads rc files and their imports. A bad line is reported and costs only itself, or its section.
import { checkDecoded } from '../runtime/text-file';
import { messageOf } from '../runtime/usage';
import { checkImportPath, ImportAllowance } from './import-allowance';
import { COMMANDS, checkKeyword } from './keywords';
import { applyOption, type Command, defineService, type ServiceDefinition } from './service-definition';
import { tokenize } from './tokenizer';

export interface Action {
  /** Its triggers as they were written. */
  title: string;
  event: string | undefined;
  /** `*` stands for any value. */
  conditions: Map<string, string>;
  commands: Command[];
}

interface RcSource {
  /** A file's text, with a name that is the same by whichever path it is reached; or the paths of a folder's files. */
  open(path: string): { id: string; text: string } | string[];
  expand(word: string): string;
  error(message: string): void;
  /** A keyword that has no meaning here. */
  skip(keyword: string, origin: string): void;
}

function parseTriggers(words: readonly string[]): Action {
  if (words.length === 0) throw new Error('Actions must have a trigger');
  const action: Action = { title: words.join(' '), event: undefined, conditions: new Map(), commands: [] };
  for (const [index, word] of words.entries()) {
    const [, name, value] = /^property:([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    if ((index % 2 === 1) !== (word === '&&') || words.at(-1) === '&&')
      throw new Error('&& is the only symbol allowed to concatenate actions');
    if (word === '&&') continue;
    if (word === '') throw new Error('empty trigger is not valid');
    if (name === undefined && action.event !== undefined) throw new Error('multiple event triggers are not allowed');
    if (name === undefined) action.event = word;
    else if (value === undefined) throw new Error("property trigger found without matching '='");
    else if (action.conditions.has(name)) throw new Error('multiple property triggers found for same property');
    else action.conditions.set(name, value);
  }
  return action;
}

export class RcParser {
  readonly actions: Action[] = [];
  readonly services = new Map<string, ServiceDefinition>();
  private readonly allowance = new ImportAllowance();

  constructor(private readonly source: RcSource) {}

  /** `importers` are the files that have led here, and `origin` is the line of the last. */
  parsePath(path: string, importers: readonly string[] = [], origin?: string): void {
    if (this.allowance.isSpent) return;
    try {
      this.allowance.spendFile(importers.length);
      const found = this.source.open(path);
      if (!Array.isArray(found)) this.allowance.spendText(found.text);
      if (Array.isArray(found)) for (const file of found) this.parsePath(file, importers, origin);
      else if (importers.includes(found.id))
        throw new Error(`import cycle: ${[...importers.slice(importers.indexOf(found.id)), found.id].join(' -> ')}`);
      else
        for (const [next, line] of this.parseText(path, found.text))
          this.parsePath(next, [...importers, found.id], line);
    } catch (error) {
      this.source.error(`${origin ? `${origin}: ` : ''}Could not import '${path}': ${messageOf(error)}`);
    }
  }

  /** Returns the imports, which are read once the file has ended. */
  private parseText(file: string, text: string): [path: string, origin: string][] {
    const imports: [string, string][] = [];
    const declared: ServiceDefinition[] = [];
    const outsideSection = (): never => {
      throw new Error('Invalid section keyword found');
    };
    let take: (command: Command) => unknown = outsideSection;
    const report = (line: number, message: string): void => this.source.error(`${file}: ${line}: ${message}`);
    for (const { line, words } of tokenize(text, report)) {
      const [keyword, ...args] = words;
      const origin = `${file}: ${line}`;
      try {
        const isSection = keyword === 'on' || keyword === 'service' || keyword === 'import';
        // The body of a section that is rejected is passed over.
        if (isSection) take = () => {};
        words.forEach(checkDecoded);
        if (!isSection) take({ words, origin });
        else if (keyword === 'on') take = this.beginAction(args);
        else if (keyword === 'service') take = this.beginService(declared, args, origin);
        else {
          take = outsideSection;
          if (args.length !== 1) throw new Error('single argument needed for import');
          imports.push([checkImportPath(this.source.expand(args[0] as string)), origin]);
        }
      } catch (error) {
        report(line, messageOf(error));
      }
    }
    for (const service of declared) {
      if (service.overrides || !this.services.has(service.name)) this.services.set(service.name, service);
      else this.source.error(`${service.origin}: ignored duplicate definition of service '${service.name}'`);
    }
    return imports;
  }

  private beginAction(triggers: readonly string[]): (command: Command) => void {
    const action = parseTriggers(triggers);
    this.actions.push(action);
    return (command) => {
      checkKeyword(COMMANDS, command.words);
      action.commands.push(command);
    };
  }

  private beginService(
    declared: ServiceDefinition[],
    args: readonly string[],
    origin: string,
  ): (option: Command) => void {
    const service = defineService(args, origin);
    declared.push(service);
    return (option) => {
      if (!applyOption(service, option)) this.source.skip(option.words[0] as string, option.origin);
    };
  }
}
