const { stat } = require('node:fs/promises');

exports.echo = async (value) => {
  await stat(__filename);
  return value;
};

/** Fills the old generation again and again, then uses the preloaded heap that the collector has been through. */
exports.collectHard = (value) => {
  let kept = [];
  for (let index = 0; index < 1.5e6; index++) {
    if (kept.length > 3e5) kept = [];
    kept.push({ index });
  }
  globalThis.gc();
  return Number(require('typescript').transpile(`${value} as number`).replace(';', ''));
};
