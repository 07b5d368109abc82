// The commands and service options of Android 10 to 15, with the least and the most arguments of each.
type Arity = readonly [min: number, max: number];

const ANY = Number.POSITIVE_INFINITY;

function table(groups: [Arity, string][]): Map<string, Arity> {
  return new Map(groups.flatMap(([arity, names]) => names.split(' ').map((name) => [name, arity] as const)));
}

export const COMMANDS = table([
  [
    [0, 0],
    'enter_default_mount_ns init_user0 load_persist_props load_system_props load_all_props mark_post_data parse_apex_configs update_linker_config verity_update_state verity_load_state',
  ],
  [[0, 1], 'perform_apex_config remount_userdata swapon_all umount_all'],
  [[0, ANY], 'mount_all'],
  [
    [1, 1],
    'bootchart class_reset class_reset_post_data class_start class_start_post_data class_stop domainname enable exec_start hostname ifup installkey interface_restart interface_start interface_stop load_exports loglevel rm rmdir start stop swapoff sysclktz trigger umount',
  ],
  [[1, 2], 'class_restart readahead restart wait'],
  [[1, 6], 'mkdir'],
  [[1, ANY], 'exec exec_background insmod restorecon restorecon_recursive'],
  [[2, 2], 'chmod copy copy_per_line export setprop symlink wait_for_prop write'],
  [[2, 3], 'chown'],
  [[3, 3], 'setrlimit'],
  [[3, ANY], 'mount'],
]);

export const OPTIONS = table([
  [[0, 0], 'disabled gentle_kill oneshot override shared_kallsyms sigstop stdio_to_kmsg updatable'],
  [[0, 1], 'console'],
  [[0, 2], 'critical'],
  [[0, ANY], 'capabilities'],
  [
    [1, 1],
    'memcg.limit_in_bytes memcg.limit_percent memcg.limit_property memcg.soft_limit_in_bytes memcg.swappiness oom_score_adjust priority reboot_on_failure restart_period seclabel shutdown timeout_period user',
  ],
  [[1, 2], 'namespace'],
  [[1, 13], 'group'],
  [[1, ANY], 'class keycodes onrestart task_profiles writepid'],
  [[2, 2], 'enter_namespace file interface ioprio setenv'],
  [[3, 3], 'rlimit'],
  [[3, 6], 'socket'],
]);

/** Throws Android's message for an unknown keyword or a wrong number of arguments. */
export function checkKeyword(keywords: Map<string, Arity>, [name = '', ...args]: readonly string[]): void {
  const arity = keywords.get(name);
  if (!arity) throw new Error(`Invalid keyword '${name}'`);
  const [min, max] = arity;
  if (args.length >= min && args.length <= max) return;
  if (min !== max && max !== ANY) throw new Error(`${name} requires between ${min} and ${max} arguments`);
  throw new Error(`${name} requires ${min === max ? '' : 'at least '}${min} argument${min === 1 ? '' : 's'}`);
}
