import type { Profile } from '../../types';
import { jarNamer } from '../names';
import { classTree, importTree } from '../tree';
import { bytes, time } from '../units';
import { Chart } from './chart';
import { element } from './dom';
import { explorerOf } from './explorer';
import { summaryOf, verdictsOf } from './summary';
import { tablesOf } from './views';

const profile: Profile = JSON.parse(document.getElementById('profile')?.textContent ?? '');
const nameOf = jarNamer(profile);

const charts: Chart[] = [];
if (profile.modules.length > 0) {
  charts.push(
    new Chart('Import tree, by sums of self times', importTree(profile), (microseconds) => time(microseconds / 1000)),
  );
}
if (profile.classes.length > 0) {
  charts.push(new Chart('Jars, packages and classes, by code size', classTree(profile), bytes));
}

function onOpen(row: object): void {
  if (charts.some((chart) => chart.reveal(({ source }) => source === row))) return;
  const { name, className = name } = row as { name: string; className?: string };
  const wanted = nameOf(className);
  charts.some((chart) => chart.reveal((node) => node.name === wanted));
}

function onSearch(query: string): void {
  for (const chart of charts) chart.highlight(query);
}

document.body.append(
  element(
    'main',
    {},
    summaryOf(profile),
    ...charts.map((chart) => chart.element),
    explorerOf(tablesOf(profile), { onSearch, onOpen }),
    ...verdictsOf(profile),
  ),
);
