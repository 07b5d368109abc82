// The job, the same on both sides: TypeScript in, JavaScript out.
import { type Compiled, now } from '../messages';
import ts from './typescript';

export function compile(source: string): Compiled {
  const startedAt = now();
  const compilerOptions = { target: ts.ScriptTarget.ES2020, module: ts.ModuleKind.ESNext };
  const { outputText, diagnostics = [] } = ts.transpileModule(source, { compilerOptions, reportDiagnostics: true });
  const problems = diagnostics.map(({ file, start = 0, messageText }) => {
    const line = (file?.getLineAndCharacterOfPosition(start).line ?? 0) + 1;
    return `line ${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
  return { startedAt, output: outputText, problems };
}

/** V8 compiles a function when it is first called, so a waiting worker calls the common ones. */
export function warmup(): void {
  compile('export class Box<T> { constructor(private item?: T) {} get = (): string => String(this.item ?? 1); }');
}
