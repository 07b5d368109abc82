// All that differs between the architectures of 64-bit Linux. A port is one more entry. Sizes and offsets are in bytes.
const x64 = {
  /** Android's name for it. */
  abi: 'x86_64',
  instructionSet: 'x86_64',
  /** The values of an ELF file's `e_machine` that it runs, and its own number in a seccomp filter. */
  elfMachines: [62, 3],
  auditNumber: 0xc000003e,
  /** The package `koffi` would bring the same, and an install script. */
  koffi: { name: '@koromix/koffi-linux-x64', addon: 'linux_x64/koffi.node' },
  syscalls: {
    ...{ fstat: 5, newfstatat: 262, seccomp: 317, clone: 56, clone3: 435, unshare: 272, setns: 308, setgroups: 116 },
    ...{
      setuid: 105,
      setreuid: 113,
      setresuid: 117,
      setfsuid: 122,
      setgid: 106,
      setregid: 114,
      setresgid: 119,
      setfsgid: 123,
    },
  },
  stat: { bytes: 144, inode: 8, links: 16, mode: 24, size: 48, blockSize: 56, modified: 88, changed: 104 },
  epollEvent: { bytes: 12, data: 4 },
  sigactionBytes: 152,
  termiosBytes: 60,
  /** The offsets in Node's platform and task queue follow from these. */
  pthread: { mutexBytes: 40, conditionBytes: 48, semaphoreBytes: 32 },
  /** Nothing is mapped from `lastAddress` on, unless a program asks for it. */
  memory: { pageBytes: 4096, hugePageBytes: 2 * 1024 * 1024, lastAddress: 0x7fff_ffff_f000 },
};

/** By `process.arch`. */
const ARCHITECTURES: Record<string, typeof x64> = { x64 };

export function isKnownPlatform(): boolean {
  return process.platform === 'linux' && process.arch in ARCHITECTURES;
}

/** On an unknown platform it only lets the files that read it load. */
export const ARCH = ARCHITECTURES[process.arch] ?? x64;
