// The tables of the page: those of the terminal, and those too long for one.
import type { DexClass, DexEntry, DexNative, JsModule, Problem, Profile } from '../../types';
import { describeConsequences } from '../format-findings';
import { jarNamer } from '../names';
import {
  dexTable,
  jarTable,
  jsTable,
  largestFirst,
  lineColumn,
  memberColumns,
  nameColumn,
  numberColumn,
  packageTable,
  type Table,
  textColumn,
} from '../tables';
import { bytes, count, time } from '../units';

const yesOrNo = (value: boolean): string => (value ? 'yes' : 'no');

function dexEntryTable(profile: Profile): Table<DexEntry> {
  const table = dexTable(profile);
  const initializes = numberColumn('Initializes', (row: DexEntry) => row.initializes, count);
  return { ...table, columns: [...table.columns, initializes] };
}

const fileTable = ({ modules }: Profile): Table<JsModule> => ({
  title: 'Files',
  columns: [
    nameColumn('File'),
    lineColumn,
    numberColumn('Self', (row) => row.selfMs, time),
    numberColumn('Total', (row) => row.totalMs, time),
    numberColumn('Bytes', (row) => row.bytes, bytes),
    textColumn('Format', (row) => row.format),
  ],
  rows: largestFirst(modules, (row) => row.selfMs),
});

function classTable(profile: Profile): Table<DexClass> {
  const nameOf = jarNamer(profile);
  return {
    title: 'Classes',
    note: 'Every class that gets loaded, with the line that is the first to load it.',
    columns: [
      nameColumn('Class'),
      lineColumn,
      numberColumn('Code', (row) => row.own.codeBytes, bytes),
      ...memberColumns((row: DexClass) => row.own),
      textColumn('Listed', (row) => yesOrNo(row.listed)),
      textColumn('Jar', (row) => nameOf(row.jar)),
    ],
    rows: largestFirst(profile.classes, (row) => row.own.codeBytes),
  };
}

const findingTable = ({ problems }: Profile): Table<Problem> => ({
  title: 'Findings',
  columns: [
    lineColumn,
    textColumn('Kind', (row) => row.kind),
    nameColumn('Name'),
    textColumn('Message', ({ message, consequences }) =>
      consequences ? `${message.replace(/\.$/, '')}. ${describeConsequences(consequences)}` : message,
    ),
  ],
  rows: problems,
});

function consequenceTable(profile: Profile): Table<Problem & { cause: string }> {
  return {
    title: 'Consequences',
    note: 'The findings that follow from one in Findings.',
    columns: [...findingTable(profile).columns, textColumn('Cause', (row) => row.cause)],
    rows: profile.problems.flatMap(({ name, consequences = [] }) =>
      consequences.map((row) => ({ ...row, cause: name })),
    ),
  };
}

const nativeTable = ({ natives }: Profile): Table<DexNative> => ({
  title: 'Natives',
  columns: [
    textColumn('Method', (row) => `${row.className}.${row.name}${row.signature}`),
    textColumn('Loaded', (row) => yesOrNo(row.loaded)),
    textColumn('Symbol', (row) => row.symbol),
    textColumn('Long symbol', (row) => row.longSymbol),
  ],
  rows: largestFirst(natives, (row) => Number(row.loaded)),
});

export function tablesOf(profile: Profile): Table<object>[] {
  const makers = [jsTable, fileTable, dexEntryTable, classTable, packageTable, jarTable, nativeTable];
  const tables = [...makers, findingTable, consequenceTable].map((make): Table<object> => make(profile));
  return tables.filter(({ title, rows }) => rows.length > 0 || title === 'Findings');
}
