import os
import subprocess
import tarfile
from pathlib import Path

import pytest
import yaml
from harness import BINARY, Client, Process, until

ROOT = Path(__file__).parents[2]
INSTALLED = Path(os.environ["INSTALLED"])
ARTEFACTS = Path(os.environ["ARTEFACTS"])
RELEASE = bool(os.environ.get("RELEASE"))
FAMILIES = ["idotmatrix", "ipixel", "badge", "matrix-v4", "spi-screen"]


def runs_the_demo(folder, *command):
    env = os.environ | {"HOME": str(folder), "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/none"}
    with Process([*command, "--demo"], folder / "log", cwd=folder, env=env) as demo:
        until(lambda: "mosquitto_pub" in demo.log(), "the demo")
        with Client(1883) as client:
            for family in FAMILIES:
                client.wait_online(family)
                ack = client.command(family, "show", {"icon": "mdi:home", "text": "Hi"})
                assert ack["status"] in ("confirmed", "sent") and not ack["warnings"], ack
        assert demo.stop() == 0


@pytest.fixture(scope="module")
def deb(tmp_path_factory):
    """The package, unpacked into a folder of its own."""
    root = tmp_path_factory.mktemp("deb")
    (package,) = ARTEFACTS.glob("*_amd64.deb")
    subprocess.run(["dpkg-deb", "-x", package, root], check=True)
    return root


@pytest.mark.skipif(RELEASE, reason="a release has no crate")
def test_cargo_install(tmp_path):
    runs_the_demo(tmp_path, INSTALLED / "archive/bin/pixelbridge")


def test_the_deb_runs_and_has_its_manual(tmp_path, deb):
    runs_the_demo(tmp_path, deb / "usr/bin/pixelbridge")
    subprocess.run(
        [deb / "usr/bin/pixelbridge", "check", "-c", deb / "etc/pixelbridge/pixelbridge.yaml"], check=True
    )
    assert "doctor" in subprocess.check_output(
        ["man", "-l", deb / "usr/share/man/man1/pixelbridge.1.gz"], text=True
    )
    assert "doctor" in (deb / "usr/share/bash-completion/completions/pixelbridge").read_text()
    notices = (deb / "usr/share/doc/pixelbridge/copyright").read_text().upper()
    assert all(words in notices for words in ["OPEN FONT LICENSE", "TOKIO V1.", "ACADEMIC FREE LICENSE"])


def test_systemd_finds_no_fault_in_the_unit(tmp_path, deb):
    unit = (deb / "lib/systemd/system/pixelbridge.service").read_text()
    (tmp_path / "pixelbridge.service").write_text(unit.replace("/usr/bin/", f"{deb}/usr/bin/"))
    command = ["systemd-analyze", "verify", "--recursive-errors=no", tmp_path / "pixelbridge.service"]
    result = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"MANPATH": f"{deb}/usr/share/man"}
    )
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.skipif(not RELEASE, reason="needs RELEASE=DIR")
@pytest.mark.parametrize(
    ("arch", "debian", "emulator"),
    [
        ("x86_64", "amd64", []),
        ("aarch64", "arm64", ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]),
        ("armv7", "armhf", ["qemu-arm", "-L", "/usr/arm-linux-gnueabihf"]),
    ],
)
def test_each_archive_runs_the_demo_and_needs_only_an_old_glibc(tmp_path, arch, debian, emulator):
    (archive,) = ARTEFACTS.glob(f"pixelbridge-*-{arch}.tar.gz")
    with tarfile.open(archive) as files:
        files.extractall(tmp_path, filter="data")
    (binary,) = tmp_path.glob("*/pixelbridge")
    assert (binary.parent / "NOTICES.txt").exists()
    runs_the_demo(tmp_path, *emulator, binary)

    (package,) = ARTEFACTS.glob(f"*_{debian}.deb")
    assert "libc6 (>= 2.28)" in subprocess.check_output(["dpkg-deb", "-f", package, "Depends"], text=True)
    subprocess.run(["dpkg-deb", "-x", package, tmp_path / "deb"], check=True)
    assert (tmp_path / "deb/usr/bin/pixelbridge").read_bytes() == binary.read_bytes()


@pytest.mark.skipif(not RELEASE, reason="needs RELEASE=DIR")
def test_every_file_has_its_checksum():
    subprocess.run(["sha256sum", "--quiet", "--check", "SHA256SUMS"], cwd=ARTEFACTS, check=True)
    files = [path for path in ARTEFACTS.rglob("*") if path.is_file()]
    assert len((ARTEFACTS / "SHA256SUMS").read_text().splitlines()) == len(files) - 1


def test_the_compose_files_configuration_is_valid():
    docker = ROOT / "packaging/docker"
    for service in yaml.safe_load((docker / "compose.yaml").read_text())["services"].values():
        mounted = [volume.split(":")[0] for volume in service["volumes"] if volume.startswith("./")]
        assert mounted and all((docker / name).exists() for name in mounted)
    env = os.environ | {"PIXELBRIDGE_PASSWORD": "a long secret"}
    subprocess.run([BINARY, "check", "--config", docker / "pixelbridge.yaml"], env=env, check=True)
