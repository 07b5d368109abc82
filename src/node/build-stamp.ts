import { stampOf } from '../linux/file-stamp';

/** JSON data that changes with the Node binary or the build of zygote. */
export function stampOfBuild(): unknown[] {
  const programs = [process.execPath, `${__dirname}/runtime-main.js`].map((path) => path + stampOf(path));
  // A shared libnode, libuv or OpenSSL can be upgraded without a change to the binary.
  return [programs, process.versions];
}
