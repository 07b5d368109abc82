const PHASE_BOOT_COMPLETED = 1000;

module.exports = class UptimeService {
  bootedAt = performance.now();

  /** @param {import('zygote/system').Context} context */
  async onStart({ serviceManager }) {
    await serviceManager.addService('uptime', {
      /** @param {import('zygote/system').Caller} caller */
      describe: (caller) =>
        `Hello, pid ${caller.pid}. The system is up for ${Math.round(performance.now() - this.bootedAt)} ms.`,
    });
  }

  /** @param {number} phase */
  onBootPhase(phase) {
    if (phase === PHASE_BOOT_COMPLETED) this.bootedAt = performance.now();
  }
};
