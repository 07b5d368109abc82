// Tells a parser's own errors from incidental ones, which have the same classes and often reach the same report.

export function ownErrors(phrases) {
  const pattern = new RegExp(phrases.join('|'));
  /** Returns which phrase the error or message has. Throws it if it has none. */
  return (error) => {
    const [phrase] = pattern.exec(error.message ?? error) ?? [];
    if (phrase === undefined) throw error instanceof Error ? error : new Error(`an incidental error: ${error}`);
    return phrase;
  };
}

/** Of encodings, `${name}` and imports, which rc files and property files share. */
export const INIT_ERRORS = [
  'not valid UTF-8',
  'expand to over',
  'the path of an import',
  'import cycle',
  'there is no file',
  'over \\d+ (?:files|characters)',
  'looking for }',
  'zero-length property name',
  "doesn't exist while expanding",
];
