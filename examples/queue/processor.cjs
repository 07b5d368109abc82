// A sandboxed processor, as BullMQ documents them. The zygote loads this file and all that it requires once.
const { scryptSync } = require('node:crypto');

/** @param {{ data: { text: string, crashes: number }, attemptsMade: number }} job */
module.exports = async ({ data, attemptsMade }) => {
  // As the kernel does to a job that takes too much memory.
  if (attemptsMade < data.crashes) process.kill(process.pid, 'SIGKILL');
  return { digest: scryptSync(data.text, 'salt', 8).toString('hex'), attempt: attemptsMade + 1, pid: process.pid };
};
