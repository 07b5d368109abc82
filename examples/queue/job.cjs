// The job. The zygote loads this file and all that it requires once.
const { scryptSync } = require('node:crypto');

/** @param {{ text: string, crashes: number }} data @param {number} attempt */
exports.digest = ({ text, crashes }, attempt) => {
  // As the kernel does to a job that takes too much memory.
  if (attempt <= crashes) process.kill(process.pid, 'SIGKILL');
  return { digest: scryptSync(text, 'salt', 8).toString('hex'), attempt, pid: process.pid };
};
