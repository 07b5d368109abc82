// The tables, one at a time, under one search box.
import type { Table } from '../tables';
import { count } from '../units';
import { button, element } from './dom';
import { Grid } from './grid';

interface Listeners {
  onSearch(query: string): void;
  onOpen(row: object): void;
}

export function explorerOf(tables: Table<object>[], { onSearch, onOpen }: Listeners): HTMLElement {
  const search = element('input', {
    type: 'search',
    placeholder: 'Search',
    'aria-label': 'Search',
    spellcheck: 'false',
  });
  const query = (): string => search.value.trim().toLowerCase();
  const panel = element('div');
  let current: Grid<object> | undefined;
  const tabs = tables.map((table) => {
    let grid: Grid<object> | undefined;
    const show = (): void => {
      for (const other of tabs) other.ariaPressed = String(other === tab);
      grid ??= new Grid(table, onOpen);
      current = grid;
      panel.replaceChildren(grid.element);
      grid.filter(query());
    };
    const tab: HTMLButtonElement = button(show, `${table.title} `, element('span', {}, count(table.rows.length)));
    tab.classList.toggle('warning', table.title === 'Findings' && table.rows.length > 0);
    return tab;
  });
  search.addEventListener('input', () => {
    current?.filter(query());
    onSearch(query());
  });
  tabs[0]?.click();
  const choices = element('div', { class: 'tabs', role: 'group', 'aria-label': 'Tables' }, ...tabs);
  return element('section', { class: 'explorer' }, element('div', { class: 'bar' }, choices, search), panel);
}
