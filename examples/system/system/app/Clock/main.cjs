/** @param {import('zygote/system').Intent} _intent @param {import('zygote/system').Context} context */
exports.onStart = async (_intent, { serviceManager }) => {
  const uptime = await serviceManager.getService('uptime');
  console.log(await uptime?.call('describe'));
};
