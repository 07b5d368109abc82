// Made-up profiles with figures that are easy to check.
export const HOSTILE = [
  '</script><script>window.hacked=1</script>',
  '<img src=x onerror="window.hacked=1">',
  '<!--<script>',
  '</title>$&\u001b[2J\u009b\r\n\u202e',
];

const sizes = (codeBytes, classes = 1) => ({
  ...{ classes, codeBytes, fields: 2 * classes, methods: 3 * classes },
  ...{ staticInitializers: classes, natives: 0 },
});
const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const sizesOf = (classes) =>
  sizes(
    sum(classes, ({ own }) => own.codeBytes),
    classes.length,
  );

export const emptyProfile = () => ({
  ...{ version: 1, list: 'preloaded-classes', classPath: [], machine: 'a test machine', trade: null, workload: null },
  ...{ problems: [], entries: [], modules: [], classes: [], packages: [], jars: [], natives: [] },
  summary: { listed: 0, missing: 0, defined: 0, loaded: 0, js: null, dex: null },
});

/** Each entry has a file that takes a quarter of its time, and under it one that takes the rest. */
export function jsProfile(times = { small: 4, large: 40 }) {
  const profile = emptyProfile();
  for (const [name, totalMs] of Object.entries(times)) {
    const line = profile.entries.length + 1;
    const module = profile.modules.length;
    const selfMs = totalMs / 4;
    profile.entries.push({
      ...{ kind: 'js', name, line, module, selfMs, totalMs, heapBytes: 2 ** 20, files: 2, bytes: 2048 },
      ...{ selfSpread: [selfMs - 1, selfMs + 1], totalSpread: [totalMs - 1, totalMs + 1] },
    });
    const file = { format: 'commonjs', line, bytes: 1024 };
    profile.modules.push(
      { ...file, name: `${name}/index.js`, parent: null, selfMs, totalMs },
      { ...file, name: `${name}/inner.js`, parent: module, selfMs: 3 * selfMs, totalMs: 3 * selfMs },
    );
  }
  const listed = profile.entries.length;
  const totalMs = sum(profile.entries, (entry) => entry.totalMs);
  const js = { runs: 5, totalMs, totalSpread: [totalMs - 2, totalMs + 2], selfSumMs: totalMs };
  Object.assign(profile.summary, { listed, js: { ...js, heapBytes: 2 ** 21, files: 2 * listed, bytes: 4096 } });
  profile.trade = {
    savedMs: totalMs,
    forkMs: [10, 12],
    zygoteBytes: [2 ** 25, 2 ** 26],
    childBytes: [2 ** 21, 2 ** 22],
  };
  profile.workload = {
    command: ['node', 'job.js'],
    unused: ['small'],
    notPreloaded: [{ name: 'late', totalMs: 7 }],
    betterList: ['large', 'late'],
  };
  return profile;
}

export const classNames = (length) => Array.from({ length }, (_, index) => `android.p${index % 40}.Class${index}`);

/** The class on line n has 10 n bytes of code. */
export function dexProfile(names = classNames(30)) {
  const jars = ['system/core.jar', 'system/framework.jar'];
  const classes = names.map((name, index) => ({
    ...{ name, jar: jars[index % 2], line: index + 1, listed: true, initialized: true },
    own: sizes(10 * (index + 1)),
  }));
  const group = (name, members) => ({ name, defined: members.length, loaded: sizesOf(members) });
  const { length } = names;
  const native = { className: names[0], name: 'run', signature: '(I)V', loaded: true };
  return {
    ...emptyProfile(),
    classPath: jars,
    classes,
    entries: classes.map(({ name, line, jar, own }) => ({
      kind: 'dex',
      name,
      line,
      jar,
      own,
      total: own,
      added: own,
      initializes: 1,
    })),
    packages: [group('android', classes)],
    jars: jars.map((name) =>
      group(
        name,
        classes.filter(({ jar }) => jar === name),
      ),
    ),
    natives: [{ ...native, symbol: 'Java_Class_run', longSymbol: 'Java_Class_run__I' }],
    problems: names
      .slice(0, 5)
      .map((name, index) => ({ name, line: index + 1, kind: 'denylisted', message: `${name} is denied` })),
    summary: {
      listed: length,
      missing: 0,
      defined: length,
      loaded: length,
      js: null,
      dex: { ...sizesOf(classes), initialized: length, declaredNatives: 1 },
    },
  };
}
