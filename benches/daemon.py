"""Latency, memory, idle cost and scale of the running bridge."""

import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import median, quantiles

import pictures
from PIL import Image
from report import Report
from rig import Client, Matrix, bridge, processor_seconds, resident_megabytes

FAMILIES = ("idotmatrix", "ipixel", "badge", "matrix-v4", "spi-screen")
SAMPLES = 400
IDLE_SECONDS = 15
FRAME_RATE = 60
STREAM_SECONDS = 4


def latency(report: Report, folder: Path) -> None:
    matrix, hops, ours = Matrix(), [], []
    with bridge(folder, {"hall": matrix.config}):
        publisher, subscriber = Client(), Client("hop")
        for number in range(SAMPLES):
            text = f"{number / 10:.1f} kW"
            time.sleep(0.02)
            start = time.perf_counter()
            publisher.publish("hop", text)
            subscriber.receive()
            hops.append((time.perf_counter() - start) * 1000)

            time.sleep(0.02)
            matrix.drain()
            start = time.perf_counter()
            publisher.publish("pixelbridge/hall/set/text", text)
            matrix.await_frame()
            ours.append((time.perf_counter() - start) * 1000)
    ratio = median(ours) / median(hops)
    report.add(
        "Publish to a UDP matrix, text",
        f"median {median(ours):.2f} ms, {ratio:.1f}x; p99 {quantiles(ours, n=100)[98]:.2f} ms",
        f"median {median(hops):.2f} ms; p99 {quantiles(hops, n=100)[98]:.2f} ms",
        "median 3x; p99 aims under 5 ms",
        ratio <= 3,
    )


def python_megabytes() -> float:
    command = [sys.executable, "-c", "import sys, pypixelcolor; print(flush=True); sys.stdin.read()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout and process.stdout.readline(), "pypixelcolor cannot be imported"
        return resident_megabytes(process.pid)


def at_rest(report: Report, folder: Path) -> None:
    with bridge(folder, {family: {"type": family, "simulated": True} for family in FAMILIES}) as pid:
        client = Client("pixelbridge/+/ack")
        for family in FAMILIES:
            client.publish(f"pixelbridge/{family}/set/show", '{"text": "21°", "icon": "mdi:thermometer"}')
            while (ack := json.loads(client.receive()))["status"] == "queued":
                pass
            assert ack["status"] in ("confirmed", "sent"), ack
        # Until the previews are published and the state is saved.
        time.sleep(6)
        start = processor_seconds(pid)
        time.sleep(IDLE_SECONDS)
        load, ours = (processor_seconds(pid) - start) / IDLE_SECONDS, resident_megabytes(pid)
    python = python_megabytes()
    memory = f"{ours:.1f} MB, {ours / python:.2f}x"
    report.add("Resident memory, five displays", memory, f"{python:.1f} MB", "0.5x", ours <= python / 2)
    report.add("Idle, five displays", f"{load:.3%} of a core", "", "under 0.1%", load < 0.001)


def stream(folder: Path, count: int, frames: list[bytes]) -> tuple[float, float]:
    """The frames a second that each matrix got, and the bridge's share of a core."""
    matrices = {f"m{number}": Matrix() for number in range(count)}
    with bridge(folder, {name: matrix.config for name, matrix in matrices.items()}) as pid:
        # paho would take most of a core at this rate, so the packets are made beforehand.
        bursts = [
            b"".join(packet(f"pixelbridge/{name}/set/frame", frame) for name in matrices) for frame in frames
        ]
        client = Client()
        client.socket.setblocking(True)
        for matrix in matrices.values():
            matrix.drain()
        arrived, start, used = 0, time.monotonic(), processor_seconds(pid)
        for tick in range(FRAME_RATE * STREAM_SECONDS):
            client.socket.sendall(bursts[tick % len(bursts)])
            arrived += sum(matrix.drain() for matrix in matrices.values())
            time.sleep(max(0, start + (tick + 1) / FRAME_RATE - time.monotonic()))
        arrived += sum(matrix.drain() for matrix in matrices.values())
        seconds, used = time.monotonic() - start, processor_seconds(pid) - used
    for matrix in matrices.values():
        matrix.socket.close()
    return arrived / count / seconds, used / seconds


def packet(topic: str, payload: bytes) -> bytes:
    """An MQTT 3.1.1 PUBLISH of 128 to 16,383 bytes."""
    body = len(topic).to_bytes(2) + topic.encode() + payload
    return bytes([0x30, 0x80 | len(body) & 0x7F, len(body) >> 7]) + body


def scale(report: Report, folder: Path) -> None:
    for kind, film in (
        ("drawn", pictures.sprites(32)),
        ("photographic", pictures.pan("coffee.png", 128, 24)),
    ):
        frames = [frame.resize((128, 32), Image.Resampling.NEAREST).tobytes() for frame in film]
        (few_rate, few_load), (rate, load) = (stream(folder, count, frames) for count in (10, 100))
        growth = (load / rate) / (few_load / few_rate)
        report.add(
            f"100 matrices, {kind} frames",
            f"{rate:.1f} frames/s each on {load:.0%} of a core; {growth:.1f}x the cost of 10",
            f"10 matrices: {few_rate:.1f} frames/s on {few_load:.1%}",
            "60 frames/s on one core, linear",
            rate >= FRAME_RATE * 0.98 and load <= 1 and growth <= 11,
        )
