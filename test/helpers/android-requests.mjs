// Fork requests in the order that each version's client writes them, with what the child should be told.
const app = (uid, gid) => [`--setuid=${uid}`, `--setgid=${gid}`];
const ACTIVITY_THREAD = 'android.app.ActivityThread';

export const androidRequests = (uid, gid) => [
  {
    version: '5.1',
    args: ['--runtime-init', ...app(uid, gid), '--enable-checkjni', '--enable-assert', '--mount-external-multiuser']
      .concat('--target-sdk-version=22', '--nice-name=org.sample.mail', '--seinfo=default')
      .concat('--app-data-dir=/data/data/org.sample.mail', ACTIVITY_THREAD),
    expected: { runtimeFlags: 6, mountExternal: 'multiuser', targetSdkVersion: 22, seInfo: 'default' },
  },
  {
    version: '8.1',
    args: ['--runtime-args', ...app(uid, gid), '--enable-jni-logging', '--always-jit', '--mount-external-read'].concat(
      '--target-sdk-version=27',
      '--nice-name=org.sample.mail',
      '--instruction-set=arm',
      ACTIVITY_THREAD,
    ),
    expected: { runtimeFlags: 80, mountExternal: 'read', instructionSet: 'arm' },
  },
  {
    version: '10',
    args: ['--runtime-args', ...app(uid, gid), '--runtime-flags=10240', '--mount-external-write']
      .concat('--target-sdk-version=29', '--nice-name=org.sample.mail', '--seinfo=default:targetSdkVersion=29')
      .concat(
        '--app-data-dir=/data/user/0/org.sample.mail',
        '--package-name=org.sample.mail',
        ACTIVITY_THREAD,
        'seq=7',
      ),
    expected: { runtimeFlags: 10240, seInfo: 'default:targetSdkVersion=29', packageName: 'org.sample.mail' },
  },
  {
    version: '11',
    args: [
      '--runtime-args',
      ...app(uid, gid),
      '--mount-external-android-writable',
      '--nice-name=org.sample.mail',
    ].concat('--is-top-app', '--whitelisted-data-info-map=a,null,1', '--bind-mount-storage-dirs', ACTIVITY_THREAD),
    expected: { isTopApp: true, allowlistedDataInfoList: ['a', 'null', '1'], bindMountStorageDirs: true },
  },
  {
    version: '15',
    args: ['--runtime-args', ...app(uid, gid), '--runtime-flags=6825984', '--mount-external-default']
      .concat('--nice-name=org.sample.mail', '--pkg-data-info-map=org.sample.mail,null,77', '--bind-mount-data-dirs')
      .concat('--bind-mount-sysprop-overrides', '--disabled-compat-changes=5,6', ACTIVITY_THREAD, 'seq=9'),
    expected: { pkgDataInfoList: ['org.sample.mail', 'null', '77'], bindMountSyspropOverrides: true },
  },
];
