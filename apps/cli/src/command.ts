import {
  ControlClient,
  defaultHome,
  expandPath,
  type Input,
  type Output,
  type ProcedurePath,
  printable,
} from '@mirror/core/client';
import type { Command } from 'commander';

/** A command's result, for scripts and for people. */
export interface Reply {
  json: unknown;
  lines: string[];
  /** Sentences for standard error. With any, the exit code is 1. */
  errors?: string[];
}

export interface Invocation<Options> {
  args: string[];
  options: Options & { json?: boolean };
  home: string;
  call<P extends ProcedurePath>(procedure: P, input?: Input<P>): Promise<Output<P>>;
}

export function done(line: string, json: unknown = { success: true }): Reply {
  return { json, lines: [line] };
}

/** Everything shown to a person passes through here, so that no name can drive the terminal. */
export function say(stream: NodeJS.WriteStream, lines: string[]): void {
  if (lines.length > 0) stream.write(`${lines.map(printable).join('\n')}\n`);
}

export function print({ json, lines, errors = [] }: Reply, asJson: boolean | undefined): void {
  // JSON escapes the ASCII controls itself, and the others mean the same when spelt out.
  say(process.stdout, asJson ? [JSON.stringify(json)] : lines);
  say(process.stderr, errors);
  if (errors.length > 0) process.exitCode = 1;
}

/** Adds a command that takes `--home` and `--json`, and turns any failure into a sentence and exit code 1. */
export function define<Options = object>(
  parent: Command,
  usage: string,
  description: string,
  run: (invocation: Invocation<Options>) => Promise<Reply | undefined>,
): Command {
  const command = parent
    .command(usage)
    .description(description)
    .option('--home <dir>', "the device's home folder (or MIRROR_HOME)")
    .option('--json', 'print one JSON value');
  return command.action(async () => {
    const options = command.opts() as Options & { home?: string; json?: boolean };
    try {
      const home = options.home === undefined ? defaultHome() : expandPath(options.home);
      const reply = await run({
        args: command.processedArgs,
        options,
        home,
        call: (procedure, input) => new ControlClient(home).call(procedure, input),
      });
      if (reply) print(reply, options.json);
    } catch (error) {
      const { code = 'UNKNOWN', message } = error as Error & { code?: string };
      if (code.startsWith('commander.')) throw error;
      print({ json: { success: false, error: message, code }, lines: [], errors: [message] }, options.json);
      if (code === 'BAD_INPUT') process.exitCode = 2;
    }
  });
}
