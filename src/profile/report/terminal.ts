// Lays text out for a terminal. Every function gives lines, with names escaped before they are measured.
import type { Fact } from './facts';
import { escapeName } from './names';
import type { Table } from './tables';
import { count } from './units';

export interface FormatOptions {
  /** The most rows of a table, and the most findings of a kind. */
  top: number;
  /** The terminal's width. Findings and symbols may exceed it, so that they can be copied whole. */
  columns: number;
}

const GAP = '  ';
const MIN_NAME_WIDTH = 24;

export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of escapeName(text).split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** Cuts from the front, because class names and paths differ at the end. */
const shorten = (text: string, width: number): string =>
  text.length > width ? `…${text.slice(text.length - width + 1).replace(/^[\udc00-\udfff]/, '')}` : text;

const widest = (texts: string[]): number => texts.reduce((width, text) => Math.max(width, text.length), 0);

export const indent = (line: string): string => GAP + line;

export const moreLine = (total: number, top: number, what = ''): string[] =>
  total > top ? [`… and ${count(total - top)} more${what}`] : [];

export function formatFacts(title: string, facts: Fact[], { columns }: FormatOptions): string[] {
  const width = widest(facts.map(([label]) => label)) + GAP.length;
  const lines = facts.flatMap(([label, figure, detail]) =>
    wrap(detail ? `${figure} (${detail})` : figure, columns - width - GAP.length).map((line, index) =>
      indent((index === 0 ? label : '').padEnd(width) + line),
    ),
  );
  return [escapeName(title), ...lines];
}

/** The first column is a name, and gives way before any figure does. */
export function formatTable<Row>(table: Table<Row>, { top, columns }: FormatOptions): string[] {
  if (table.rows.length === 0) return [];
  const rows = table.rows.slice(0, top);
  const [names, ...all] = table.columns.map((column) => {
    const cells = [column.title, ...rows.map((row) => escapeName(column.text(row)))];
    return { ...column, cells, width: widest(cells) };
  });
  if (!names) return [];
  let figures = all;
  const room = (): number => figures.reduce((left, { width }) => left - width - GAP.length, columns - GAP.length);
  const nameWidth = Math.min(names.width, MIN_NAME_WIDTH);
  for (const column of all.toSorted((one, other) => other.dropOrder - one.dropOrder)) {
    if (column.dropOrder > 0 && room() < nameWidth) figures = figures.filter((kept) => kept !== column);
  }
  const width = Math.min(names.width, Math.max(room(), MIN_NAME_WIDTH / 2));
  const lines = names.cells.map((name, index) => {
    const cells = figures.map(({ cells, width, isNumber }) => cells[index]?.[isNumber ? 'padStart' : 'padEnd'](width));
    return [shorten(name, width).padEnd(width), ...cells].join(GAP).trimEnd();
  });
  const note = table.note ? wrap(table.note, columns - GAP.length) : [];
  return [table.title, ...[...lines, ...moreLine(table.rows.length, top), ...note].map(indent)];
}

export const joinSections = (sections: string[][]): string =>
  sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
