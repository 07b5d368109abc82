// The options that set V8 or Node up, and neither run code, start a thread nor write a file at the exit.
const FLAG =
  /^--(?:expose-gc|no-warnings|no-deprecation|trace-(?:warnings|deprecation)|enable-source-maps|openssl-legacy-provider|use-(?:openssl|bundled|system)-ca|experimental-vm-modules)$/;
const SETTING =
  /^--(?:max-(?:old|semi)-space-size|max-http-header-size|stack-(?:size|trace-limit)|disable-warning|unhandled-rejections|dns-result-order|conditions)=/;

/** A setting whose value is the next word is not one: it would take more to know where the options end. */
export function isSafeOption(option: string): boolean {
  const spelled = option.replaceAll('_', '-');
  return FLAG.test(spelled) || SETTING.test(spelled);
}

export const refuseOption = (option: string): string => `the Node option ${option} is not known to survive a fork`;
