// Refuses an import that climbs. Biome refuses the circles. `node scripts/check-layers.mjs [FOLDER]`
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Each folder imports only from those before it. Those in one group know nothing of each other. */
const LAYERS = [
  ['core'],
  ['protocol'],
  ['linux'],
  ['node'],
  ['fork'],
  ['runtime'],
  ['zygote'],
  ['client'],
  ['backends/fork', 'backends/spawn', 'backends/worker'],
  ['backends'],
  ['system'],
  ['rom'],
  ['init'],
  ['run'],
  ['profile'],
  ['adapters'],
  ['cli'],
];
const WITHOUT_NODE = ['core', 'protocol', 'backends/worker'];
const IMPORT = /^(?:import|export)\b[^;'"]*?['"]([^'"]+)['"];|\b(?:import|require)\(['"]([^'"]+)['"]\)/gm;

/** @param {string} path @returns {string | undefined} */
const folderOf = (path) => LAYERS.flat().find((folder) => `${path}/`.startsWith(`${folder}/`) && path !== folder);
/** @param {string} folder */
const rankOf = (folder) => LAYERS.findIndex((group) => group.includes(folder));

/** @param {string} file @param {string} name @returns {string | undefined} */
function findFault(file, name) {
  const own = folderOf(file);
  if (name.includes('koffi') && own !== 'linux') return 'only linux/ knows koffi';
  if (name.startsWith('node:') && WITHOUT_NODE.includes(own ?? '')) return `${own}/ runs in browsers too`;
  if (!name.startsWith('.')) return undefined;
  const path = posix.join(posix.dirname(file), name);
  const other = folderOf(path);
  if (other === undefined) return path.startsWith('..') ? undefined : 'nothing imports an entry point';
  if (own === undefined || other === own || rankOf(other) < rankOf(own)) return undefined;
  return `${own}/ does not come after ${other}/. Move the code down, or let an entry point hand it over`;
}

const source = process.argv[2] ?? join(dirname(fileURLToPath(import.meta.url)), '../src');
const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).map((name) => name.replaceAll('\\', '/'));
const faults = files
  .filter((file) => file.endsWith('.ts') && !file.endsWith('.generated.ts'))
  .flatMap((file) => {
    if (file.includes('/') && !folderOf(file)) return [`src/${file}: its folder is not in scripts/check-layers.mjs`];
    return [...readFileSync(join(source, file), 'utf8').matchAll(IMPORT)].flatMap(([, first, second]) => {
      const fault = findFault(file, first ?? second ?? '');
      return fault ? [`src/${file} imports ${first ?? second}: ${fault}`] : [];
    });
  });
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
