"""build.py FOLDER: builds ESPHome's own API server and Bluetooth proxy for this computer.

The code comes from the installed esphome package, and stays in FOLDER. firmware.h stands in for the chip.
"""

import importlib.resources
import shutil
import subprocess
import sys
from pathlib import Path

CONFIG = """\
esphome: {name: rig-proxy, build_path: build}
host: {mac_address: "02:00:00:00:00:01"}
logger: {level: INFO}
mdns: {disabled: true}
api: {reboot_timeout: 0s, max_connections: 5}
"""
# ESPHome refuses `bluetooth_proxy:` on the host platform, so these stand in for its code generation.
DEFINES = """
#define USE_BLUETOOTH_PROXY
#define USE_BLUETOOTH_PROXY_CONNECTIONS
#define USE_BLE_GATT_CLIENT
#define BLUETOOTH_PROXY_MAX_CONNECTIONS 3
#define BLUETOOTH_PROXY_ADVERTISEMENT_BATCH_SIZE 16
"""
GLOBALS = """
#include "esphome/components/bluetooth_proxy/bluetooth_proxy.h"
static bluetooth_proxy::BluetoothProxy proxy;
"""
SETUP = """
  proxy.set_active(std::getenv("PASSIVE") == nullptr);
  proxy.set_ble_hub(&rig::scanner);
  for (auto &backend : rig::backends) {
    auto *connection = new bluetooth_connection::BluetoothConnection();
    connection->set_backend(&backend);
    proxy.register_connection(connection);
  }
  proxy.setup();
  api_apiserver_id->set_port(std::atoi(std::getenv("API_PORT")));
  App.setup();
  // The loop also wakes for the radio, as it does on an ESP32.
  wake_register_fd(rig::radio());
  rig::say("ready");
"""


def generate(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "rig.yaml").write_text(CONFIG)
    command = [sys.executable, "-m", "esphome", "compile", "--only-generate", "rig.yaml"]
    subprocess.run(command, cwd=folder, check=True)
    source = folder / ".esphome/build/src"
    components = source / "esphome/components"
    for name in ("bluetooth_proxy", "bluetooth_connection", "ble_device_base"):
        shutil.copytree(str(importlib.resources.files("esphome") / "components" / name), components / name)
    shutil.copy(Path(__file__).with_name("firmware.h"), source)
    for binding in ("ble_hub_impl.h", "bluetooth_connection_gatt_backend.h"):
        next(components.rglob(binding)).write_text('#include "firmware.h"\n')
    with (source / "esphome/core/defines.h").open("a") as defines:
        defines.write(DEFINES)
    main = (source / "main.cpp").read_text()
    main = main.replace("void setup() {", GLOBALS + "void setup() {").replace("App.setup();", SETUP)

    (source / "main.cpp").write_text(main.replace("App.loop();", "App.loop(); rig::poll(); proxy.loop();"))
    return source


def build(folder):
    source = generate(folder)
    files = sorted(source.rglob("*.cpp"))
    flags = ["-std=gnu++20", "-w", "-DUSE_HOST", "-DESPHOME_LOG_LEVEL=ESPHOME_LOG_LEVEL_INFO", f"-I{source}"]
    subprocess.run(["g++", *flags, *files, "-o", folder / "firmware"], check=True)


build(Path(sys.argv[1]).resolve())
