"""Results, and their Markdown."""

from dataclasses import dataclass, field


@dataclass
class Report:
    rows: list[tuple[str, ...]] = field(default_factory=list)
    files: list[tuple[str, ...]] = field(default_factory=list)

    def add(self, measure: str, ours: str, baseline: str, target: str, met: bool) -> None:
        self.rows.append((measure, ours, baseline, target, "met" if met else "**missed**"))

    def markdown(self) -> str:
        text = table(("Measure", "pixelbridge", "Baseline", "Target", "Result"), self.rows)
        if self.files:
            heads = ("Photographic animation", "iDotMatrix", "Its peer", "iPixel", "Its peer", "PSNR")
            text += "\n\n" + table(heads, self.files)
        return text


def table(heads: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [heads, ("---",) * len(heads), *rows])
