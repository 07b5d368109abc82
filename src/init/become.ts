// become.js IDENTITY PROGRAM [arguments]: takes on an identity, and then becomes the program.
import { becomeIdentity, ownIdentity } from '../linux/credentials';
import { exec, inheritedSockets } from '../linux/exec';

const [identity = '', ...command] = process.argv.slice(2);
try {
  becomeIdentity(ownIdentity(), JSON.parse(identity), []);
  exec(command, inheritedSockets());
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 127;
}
