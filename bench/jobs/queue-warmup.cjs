const processor = require('./queue-processor.cjs');
module.exports = async () => {
  for (let round = 0; round < 20; round++) await processor({ data: { source: 'const other: string[] = []' } });
};
