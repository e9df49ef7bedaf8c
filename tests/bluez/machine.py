"""The guest: Debian's kernel under QEMU, seeing the host's files. It can reach no network."""

import base64
import os
import shlex
import shutil
import socket
from pathlib import Path

from harness import BINARY, Process, free_port

GUEST = os.environ["GUEST"]
# An emulated processor is slow, and more so on a busy machine.
PATIENCE = 180


class Machine(Process):
    def __init__(self, folder, hci_socket):
        self.folder, self.mqtt_port = folder, free_port()
        shutil.copytree(Path(__file__).with_name("guest"), folder, dirs_exist_ok=True)
        variables = {"GUEST": GUEST, "PIXELBRIDGE": BINARY}
        (folder / "env").write_text("".join(f"{k}={shlex.quote(v)}\n" for k, v in variables.items()))
        self.socket, theirs = socket.socketpair()
        self.socket.settimeout(PATIENCE)
        self.answers, self.theirs = self.socket.makefile("rb"), theirs
        options = [
            ("-accel", "tcg", "-cpu", "qemu64", "-m", "1024", "-nodefaults", "-display", "none"),
            ("-no-reboot", "-kernel", f"{GUEST}/vmlinuz", "-initrd", f"{GUEST}/initrd.cpio"),
            ("-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests"),
            ("-serial", f"file:{folder}/console.log"),
            ("-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"),
            ("-virtfs", f"local,path={folder},mount_tag=job,security_model=none"),
            ("-netdev", f"user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:{self.mqtt_port}-:1883"),
            ("-device", "virtio-net-pci,netdev=net,romfile=", "-device", "virtio-serial-pci"),
            ("-chardev", f"socket,id=hci,path={hci_socket}"),
            ("-device", "virtserialport,chardev=hci,name=hci"),
            ("-chardev", f"socket,id=shell,fd={theirs.fileno()}"),
            ("-device", "virtserialport,chardev=shell,name=shell"),
        ]
        command = ["qemu-system-x86_64", *(word for group in options for word in group)]
        super().__init__(command, folder / "qemu.log", pass_fds=[theirs.fileno()])

    def start(self):
        super().start()
        self.theirs.close()
        try:
            self.answer()
        except BaseException:
            self.stop()
            raise
        return self

    def answer(self):
        line = self.answers.readline()
        assert line, f"the guest stopped:\n{self.log()}\n{self.read_log('console')}"
        status, _, output = line.partition(b" ")
        return int(status), base64.b64decode(output).decode(errors="replace")

    def attempt(self, line):
        """Runs one line of shell in the guest, and returns its status and output."""
        self.socket.sendall(f"{line}\n".encode())
        return self.answer()

    def run(self, line):
        status, output = self.attempt(line)
        assert status == 0, f"{line}: {output}"
        return output

    def read_log(self, name):
        file = self.folder / f"{name}.log"
        return file.read_text(errors="replace") if file.exists() else ""
