// The fixed users and groups that rc files name.
const NAMES_FROM: [first: number, names: string][] = [
  [0, 'root'],
  [
    1000,
    'system radio bluetooth graphics input audio camera log compass mount wifi adb install media dhcp sdcard_rw vpn keystore usb drm mdnsr gps - media_rw mtp - drmrpc nfc sdcard_r clat loop_radio mediadrm package_info sdcard_pics sdcard_av sdcard_all logd shared_relro dbus tlsdate mediaex audioserver',
  ],
  [
    1045,
    'debuggerd mediacodec cameraserver firewall trunks nvram dns dns_tether webview_zygote vehicle_network media_audio media_video media_image tombstoned media_obb ese ota_update automotive_evs lowpan hsm reserved_disk statsd incidentd secure_element lmkd llkd iorapd gpu_service network_stack',
  ],
  [2000, 'shell cache diag'],
  [3001, 'net_bt_admin net_bt inet net_raw net_admin net_bw_stats net_bw_acct - readproc wakelock uhid readtracefs'],
  [9997, 'everybody misc nobody'],
];

export function androidId(name: string): number {
  if (/^\d{1,9}$/.test(name)) return Number(name);
  for (const [first, names] of NAMES_FROM) {
    const index = name === '-' ? -1 : names.split(' ').indexOf(name);
    if (index >= 0) return first + index;
  }
  throw new Error(`'${name}' is no user or group of Android's. Give its number.`);
}
