// Splits an rc file into statements and words.
interface Statement {
  /** Where it starts, counted from 1. */
  line: number;
  words: string[];
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };
/** Android's own, and the spaces that come along with pasted text. */
const BLANK = /[ \t\r\u00a0\ufeff]/;

/** An unclosed quote costs the rest of the file, as on Android, but is reported. */
export function tokenize(source: string, onError: (line: number, message: string) => void): Statement[] {
  const text = source.replace(source.includes('\n') ? /\r\n/g : /\r/g, '\n');
  const statements: Statement[] = [];
  let current: Statement | undefined;
  let word: string | undefined;
  let line = 1;
  const add = (piece: string): void => {
    current ??= { line, words: [] };
    word = (word ?? '') + piece;
  };

  for (let at = 0; at <= text.length; at++) {
    const character = text[at] ?? '\n';
    if (character === '\n' || BLANK.test(character)) {
      if (word !== undefined) current?.words.push(word);
      word = undefined;
      if (character !== '\n') continue;
      if (current) statements.push(current);
      current = undefined;
      line++;
    } else if (character === '#' && word === undefined) {
      const end = text.indexOf('\n', at);
      at = (end < 0 ? text.length : end) - 1;
    } else if (character === '"') {
      const end = text.indexOf('"', at + 1);
      if (end < 0) {
        onError(line, 'this quote is never closed, so the rest of the file is lost');
        break;
      }
      const quoted = text.slice(at + 1, end);
      add(quoted);
      line += quoted.split('\n').length - 1;
      at = end;
    } else if (character !== '\\') add(character);
    else if (text[at + 1] === '\n') {
      line++;
      for (at++; text[at + 1] === ' ' || text[at + 1] === '\t'; ) at++;
    } else if (at + 1 < text.length) {
      const escaped = text[++at] as string;
      add(ESCAPES[escaped] ?? escaped);
    }
  }
  return statements;
}
