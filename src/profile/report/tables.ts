// The tables that the terminal and the page both show.
import type { DexEntry, DexGroup, DexSizes, JsEntry, Profile } from '../types';
import { jarNamer } from './names';
import { bytes, count, spread, time, type Unit } from './units';

export interface Column<Row> {
  title: string;
  isNumber: boolean;
  /** What it sorts by. */
  value(row: Row): string | number;
  text(row: Row): string;
  /** A narrow terminal drops the highest first, and never 0. */
  dropOrder: number;
}

export interface Table<Row> {
  title: string;
  note?: string;
  columns: Column<Row>[];
  rows: Row[];
}

export function textColumn<Row>(title: string, value: (row: Row) => string, dropOrder = 0): Column<Row> {
  return { title, isNumber: false, value, text: value, dropOrder };
}

export function numberColumn<Row>(title: string, value: (row: Row) => number, unit: Unit, dropOrder = 0): Column<Row> {
  return { title, isNumber: true, value, text: (row) => unit(value(row)), dropOrder };
}

export const nameColumn = (title: string): Column<{ name: string }> => textColumn(title, (row) => row.name);
export const lineColumn: Column<{ line: number | null }> = numberColumn(
  'Line',
  (row) => row.line ?? 0,
  (line) => (line ? String(line) : ''),
  1,
);

export const largestFirst = <Row>(rows: readonly Row[], size: (row: Row) => number): Row[] =>
  rows.toSorted((one, other) => size(other) - size(one));

export function memberColumns<Row>(sizes: (row: Row) => DexSizes): Column<Row>[] {
  return [
    numberColumn('Fields', (row) => sizes(row).fields, count, 5),
    numberColumn('Methods', (row) => sizes(row).methods, count, 2),
    numberColumn('Inits', (row) => sizes(row).staticInitializers, count, 4),
    numberColumn('Natives', (row) => sizes(row).natives, count, 3),
  ];
}

function spreadColumn(title: string, key: 'selfSpread' | 'totalSpread', dropOrder: number): Column<JsEntry> {
  const value = (row: JsEntry): number => row[key][1] - row[key][0];
  return { title, isNumber: true, value, text: (row) => spread(row[key]), dropOrder };
}

export function jsTable({ entries }: Profile): Table<JsEntry> {
  const rows = entries.filter((entry) => entry.kind === 'js');
  return {
    title: 'JS entries',
    note: 'Total is with all that the entry is the first to load. Times are medians; a spread is the lowest and highest run.',
    columns: [
      nameColumn('Entry'),
      lineColumn,
      numberColumn('Total', (row) => row.totalMs, time),
      spreadColumn('Spread', 'totalSpread', 2),
      numberColumn('Self', (row) => row.selfMs, time),
      spreadColumn('Self spread', 'selfSpread', 6),
      numberColumn('Heap', (row) => row.heapBytes, bytes, 3),
      numberColumn('Files', (row) => row.files, count, 4),
      numberColumn('Bytes', (row) => row.bytes, bytes, 5),
    ],
    rows: largestFirst(rows, (row) => row.totalMs),
  };
}

export function dexTable({ entries }: Profile): Table<DexEntry> {
  const rows = entries.filter((entry): entry is DexEntry => entry.kind === 'dex' || entry.kind === 'array');
  return {
    title: 'DEX entries',
    note:
      'Code size: added is what the line is the first to load, own is the class alone, and total is with all of its ' +
      'supertypes. Fields, methods, static initializers (inits) and natives are those that it adds.',
    columns: [
      nameColumn('Entry'),
      lineColumn,
      numberColumn('Added', (row) => row.added.codeBytes, bytes),
      numberColumn('Own', (row) => row.own.codeBytes, bytes),
      numberColumn('Total', (row) => row.total.codeBytes, bytes),
      ...memberColumns((row: DexEntry) => row.added),
    ],
    rows: largestFirst(rows, (row) => row.added.codeBytes),
  };
}

function groupTable(title: string, name: Column<DexGroup>, groups: DexGroup[]): Table<DexGroup> {
  return {
    title,
    columns: [
      name,
      numberColumn('Code', (row) => row.loaded.codeBytes, bytes),
      numberColumn('Loaded', (row) => row.loaded.classes, count),
      numberColumn('Defined', (row) => row.defined, count, 1),
      ...memberColumns((row: DexGroup) => row.loaded),
    ],
    rows: largestFirst(groups, (row) => row.loaded.codeBytes),
  };
}

export const DEFAULT_PACKAGE = '(default package)';

export function packageTable({ packages }: Profile): Table<DexGroup> {
  const name = textColumn('Package', (row: DexGroup) => row.name || DEFAULT_PACKAGE);
  return groupTable('Packages', name, packages);
}

export function jarTable(profile: Profile): Table<DexGroup> {
  const nameOf = jarNamer(profile);
  const name = textColumn('Jar', (row: DexGroup) => nameOf(row.name));
  return groupTable('Jars', name, profile.jars);
}
