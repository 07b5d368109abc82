/** @param {import('zygote/system').Intent} _intent @param {import('zygote/system').Context} context */
exports.onStart = async (_intent, { serviceManager }) => {
  const packages = await serviceManager.getService('package');
  const installed = /** @type {{ name: string }[]} */ (await packages?.call('getInstalledPackages'));
  console.log(`Installed: ${installed.map(({ name }) => name).join(', ')}. Start one with "zygote am start NAME".`);
};
