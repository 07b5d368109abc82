// /system/bin/servicemanager [IDENTITY]. It takes on the identity only now, since its user may not reach these files.
import { becomeIdentity, ownIdentity } from './linux/credentials';
import { ROOT_VARIABLE, Root } from './runtime/root';
import { CONTEXT_MANAGER } from './system/binder-wire';
import { SystemContext } from './system/context';
import { createServiceManager } from './system/service-manager';

const [identity] = process.argv.slice(2);
const { connection } = new SystemContext(new Root(process.env[ROOT_VARIABLE] ?? ''));
process.title = 'servicemanager';
if (identity !== undefined) becomeIdentity(ownIdentity(), JSON.parse(identity), []);
const manager = connection.offer(createServiceManager(connection, identity !== undefined));
void connection.call(CONTEXT_MANAGER, 'becomeContextManager', [manager]);
