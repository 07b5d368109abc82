// All that differs between the architectures of 64-bit Linux. A port is one more entry. Sizes and offsets are in bytes.
const x64 = {
  /** Android's names for it, and for its 32-bit forerunner. */
  abi: 'x86_64',
  abi32: 'x86',
  instructionSet: 'x86_64',
  /** The values of an ELF file's `e_machine` that it runs, and its own number in a seccomp filter. */
  elfMachines: [62, 3],
  auditNumber: 0xc000003e,
  /** The package `koffi` would bring the same, and an install script. */
  koffi: { name: '@koromix/koffi-linux-x64', addon: 'linux_x64/koffi.node' },
  syscalls: {
    ...{ fstat: 5, newfstatat: 262, seccomp: 317, clone: 56, clone3: 435, unshare: 272, setns: 308 },
    ...{ setuid: 105, setreuid: 113, setresuid: 117, setfsuid: 122 },
    ...{ setgid: 106, setregid: 114, setresgid: 119, setfsgid: 123, setgroups: 116 },
  },
  stat: { bytes: 144, inode: 8, links: 16, mode: 24, size: 48, blockSize: 56, modified: 88, changed: 104 },
  epollEvent: { bytes: 12, data: 4 },
  sigactionBytes: 152,
  termiosBytes: 60,
  /** The offsets in Node's platform and task queue follow from these. */
  pthread: { mutexBytes: 40, conditionBytes: 48, semaphoreBytes: 32 },
  /** Nothing is mapped from here on, unless a program asks for it. */
  lastAddress: 0x7fff_ffff_f000,
};

const arm64: typeof x64 = {
  abi: 'arm64-v8a',
  abi32: 'armeabi-v7a',
  instructionSet: 'arm64',
  elfMachines: [183, 40],
  auditNumber: 0xc00000b7,
  koffi: { name: '@koromix/koffi-linux-arm64', addon: 'linux_arm64/koffi.node' },
  syscalls: {
    ...{ fstat: 80, newfstatat: 79, seccomp: 277, clone: 220, clone3: 435, unshare: 97, setns: 268 },
    ...{ setuid: 146, setreuid: 145, setresuid: 147, setfsuid: 151 },
    ...{ setgid: 144, setregid: 143, setresgid: 149, setfsgid: 152, setgroups: 159 },
  },
  stat: { bytes: 128, inode: 8, links: 20, mode: 16, size: 48, blockSize: 56, modified: 88, changed: 104 },
  epollEvent: { bytes: 16, data: 8 },
  sigactionBytes: 152,
  termiosBytes: 60,
  pthread: { mutexBytes: 48, conditionBytes: 48, semaphoreBytes: 32 },
  lastAddress: 2 ** 48,
};

/** By `process.arch`. */
const ARCHITECTURES: Record<string, typeof x64> = { x64, arm64 };

export function isKnownPlatform(): boolean {
  return process.platform === 'linux' && process.arch in ARCHITECTURES;
}

/** On an unknown platform it only lets the files that read it load. */
export const ARCH = ARCHITECTURES[process.arch] ?? x64;
