"""How long a page of six parts takes at 64x64."""

import json
import time
from http.client import HTTPConnection
from pathlib import Path
from statistics import median

from report import Report
from rig import bridge

SAMPLES = 300
PARTS = [
    ("In", "home", "°C"),
    ("Out", "partlycloudy", "°C"),
    ("Air", "water", "%"),
    ("Sun", "solar", "kW"),
    ("Car", "battery", "%"),
    ("Tub", "mdi:hot-tub", "°C"),
]


def six_parts(report: Report, folder: Path) -> None:
    """The web page's route that draws a page and packs it as a PNG, less the same for one colour."""
    with bridge(folder, {"hall": {"type": "idotmatrix", "size": "64x64", "simulated": True}}):
        connection = HTTPConnection("127.0.0.1", 8470)

        def milliseconds(page: object) -> float:
            payload = json.dumps(page).encode()
            start = time.perf_counter()
            connection.request("POST", "/api/displays/hall/render", payload)
            answer = connection.getresponse().read()
            elapsed = time.perf_counter() - start
            assert json.loads(answer)["width"] == 64, answer
            return elapsed * 1000

        pages, fills = [], []
        for number in range(SAMPLES):
            parts = [
                {"label": label, "icon": icon, "unit": unit, "value": round(number / 10 + index, 1)}
                for index, (label, icon, unit) in enumerate(PARTS)
            ]
            pages.append(milliseconds({"parts": parts}))
            fills.append(milliseconds({"background": "navy"}))
    drawing = median(pages) - median(fills)
    report.add(
        "Lay out and draw six parts at 64x64",
        f"{drawing:.2f} ms; {median(pages):.2f} ms for the whole request",
        f"{median(fills):.2f} ms for one colour",
        "under 2 ms",
        drawing < 2,
    )
