// A table that sorts and filters, with only the rows in view in the document.
import type { Column, Table } from '../tables';
import { count, plural } from '../units';
import { button, element, onKeys } from './dom';

// As in style.css.
const ROW_HEIGHT = 28;
const VISIBLE_ROWS = 14;
const SPARE_ROWS = 6;

function trackOf<Row>(column: Column<Row>, rows: Row[]): string {
  const longest = rows.reduce((length, row) => Math.max(length, column.text(row).length), column.title.length + 1);
  if (column.isNumber || longest < 20) return `${longest + 3}ch`;
  return `minmax(${Math.min(longest + 3, 28)}ch, ${Math.min(longest, 80)}fr)`;
}

export class Grid<Row> {
  readonly element: HTMLElement;
  readonly #table: Table<Row>;
  readonly #onOpen: (row: Row) => void;
  readonly #grid: HTMLElement;
  readonly #headers: HTMLElement[];
  readonly #body = element('div', { class: 'rows', role: 'rowgroup' });
  readonly #status = element('p', { class: 'status', role: 'status' });
  readonly #searchTexts: Map<Row, string>;
  #sorted: Row[];
  #shown: Row[] = [];
  #query = '';
  #selected = -1;

  constructor(table: Table<Row>, onOpen: (row: Row) => void) {
    const { title, note, columns, rows } = table;
    this.#table = table;
    this.#onOpen = onOpen;
    this.#sorted = rows;
    const texts = columns.filter(({ isNumber }) => !isNumber);
    const searchText = (row: Row): string => texts.map((column) => column.text(row).toLowerCase()).join('\n');
    this.#searchTexts = new Map(rows.map((row) => [row, searchText(row)]));
    this.#headers = columns.map((column) => {
      const sort = button(() => this.#sort(column, header), column.title);
      const header = element('div', { role: 'columnheader', class: column.isNumber ? 'number' : '' }, sort);
      return header;
    });
    const head = element('div', { class: 'head', role: 'row', 'aria-rowindex': '1' }, ...this.#headers);
    const sheet = element('div', { class: 'sheet', role: 'presentation' }, head, this.#body);
    const tracks = columns.map((column) => trackOf(column, rows));
    // With no column that stretches, the first one does.
    if (!tracks.some((track) => track.endsWith('fr)'))) tracks[0] = `minmax(${tracks[0]}, 1fr)`;
    sheet.style.setProperty('--tracks', tracks.join(' '));
    sheet.style.minWidth = `${tracks.reduce((sum, track) => sum + Number(/\d+/.exec(track)), 0)}ch`;
    this.#grid = element('div', { role: 'grid', tabindex: '0', 'aria-label': title }, sheet);
    this.#grid.style.maxHeight = `${(VISIBLE_ROWS + 1) * ROW_HEIGHT}px`;
    this.element = element('div', {}, this.#grid, this.#status, element('p', { class: 'muted' }, note ?? ''));
    this.#listen();
  }

  /** `query` is in lower case. */
  filter(query: string): void {
    this.#query = query;
    this.#shown = this.#sorted.filter((row) => this.#searchTexts.get(row)?.includes(query));
    this.#selected = -1;
    this.#body.style.height = `${this.#shown.length * ROW_HEIGHT}px`;
    this.#grid.setAttribute('aria-rowcount', String(this.#shown.length + 1));
    this.#grid.scrollTop = 0;
    this.#status.textContent = `${query ? `${count(this.#shown.length)} of ` : ''}${plural(this.#sorted.length, 'row')}`;
    this.#render();
  }

  #listen(): void {
    const open = (): void => {
      const row = this.#shown[this.#selected];
      if (row !== undefined) this.#onOpen(row);
    };
    this.#grid.addEventListener('scroll', () => this.#render());
    this.#body.addEventListener('click', ({ clientY, detail }) => {
      this.#select(Math.floor((clientY - this.#body.getBoundingClientRect().top) / ROW_HEIGHT));
      if (detail === 2) open();
    });
    onKeys(this.#grid, {
      ArrowDown: () => this.#select(this.#selected + 1),
      ArrowUp: () => this.#select(this.#selected - 1),
      PageDown: () => this.#select(this.#selected + VISIBLE_ROWS),
      PageUp: () => this.#select(this.#selected - VISIBLE_ROWS),
      Home: () => this.#select(0),
      End: () => this.#select(Infinity),
      Enter: open,
    });
  }

  #sort(column: Column<Row>, header: HTMLElement): void {
    const was = header.ariaSort;
    const isDescending = was ? was === 'ascending' : column.isNumber && column.title !== 'Line';
    for (const other of this.#headers) other.ariaSort = null;
    header.ariaSort = isDescending ? 'descending' : 'ascending';
    this.#sorted = this.#table.rows.toSorted((one, other) => {
      const [first, second] = [column.value(one), column.value(other)];
      return (Number(first > second) - Number(first < second)) * (isDescending ? -1 : 1);
    });
    this.filter(this.#query);
  }

  #select(wanted: number): void {
    const index = Math.max(0, Math.min(wanted, this.#shown.length - 1));
    const row = this.#shown[index];
    if (row === undefined) return;
    this.#selected = index;
    const grid = this.#grid;
    grid.scrollTop = Math.min(
      index * ROW_HEIGHT,
      Math.max(grid.scrollTop, (index + 2) * ROW_HEIGHT - grid.clientHeight),
    );
    // Cells cut long text short, so the whole row is spelled out below.
    const cells = this.#table.columns.map((column) =>
      element('span', {}, element('b', {}, column.title), ` ${column.text(row)} `),
    );
    this.#status.replaceChildren(...cells);
    this.#render();
  }

  #render(): void {
    const first = Math.max(0, Math.floor(this.#grid.scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const rows = this.#shown.slice(first, first + VISIBLE_ROWS + 2 * SPARE_ROWS).map((row, offset) => {
      const index = first + offset;
      const cells = this.#table.columns.map((column) =>
        element('div', { role: 'gridcell', class: column.isNumber ? 'number' : '' }, column.text(row)),
      );
      const state = { 'aria-rowindex': String(index + 2), 'aria-selected': String(index === this.#selected) };
      return element('div', { role: 'row', ...state }, ...cells);
    });
    this.#body.style.paddingTop = `${first * ROW_HEIGHT}px`;
    this.#body.replaceChildren(...rows);
  }
}
