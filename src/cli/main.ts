#!/usr/bin/env node
// The `zygote` command. Each subcommand is a bundle of its own, but for `run`, which has no time to load one.
import * as run from './run';

const COMMANDS: Record<string, string> = {
  run: 'stand in for "node script" or "npx bin", and start sooner from the second run on',
  status: 'show the background zygotes of "zygote run"',
  stop: 'end them',
  profile: 'show what a preload list costs, for Node modules or Android classes',
  boot: 'boot init, the zygotes, system_server and the apps of a root',
  am: 'start or stop an app of that system',
  service: 'list or call its services',
  ps: 'show its processes',
  serve: "preload once, then serve Android's zygote protocol on a socket",
  bench: "measure a zygote's requests a second and latency",
  app_process: 'start the runtime as a zygote or a tool, with the arguments that Android uses',
};

const USAGE = `Usage: zygote <command> [options]

${Object.entries(COMMANDS)
  .map(([name, summary]) => `  ${name.padEnd(13)}${summary}`)
  .join('\n')}

"zygote <command> --help" lists a command's options.`;

interface Loaded {
  version: string;
  main(args: string[]): Promise<void>;
}

const load = (file: string): Loaded => require(`${__dirname}/${file}`);

async function main([name, ...args]: string[]): Promise<void> {
  if (name === '--help' || name === '-h' || name === 'help') console.log(USAGE);
  else if (name === '--version') console.log(load('../package.json').version);
  else if (name === 'run') await run.main(args);
  else if (name !== undefined && Object.hasOwn(COMMANDS, name)) await load(`cli-${name}.js`).main(args);
  else {
    console.error(name === undefined ? USAGE : `zygote: there is no command ${JSON.stringify(name)}.\n\n${USAGE}`);
    process.exitCode = 2;
  }
}

main(process.argv.slice(2)).catch((error: NodeJS.ErrnoException) => {
  console.error(`zygote: ${error.message}`);
  process.exitCode = /^ERR_(PARSE_ARGS|INVALID_ARG_VALUE)/.test(error.code ?? '') ? 2 : 1;
});
