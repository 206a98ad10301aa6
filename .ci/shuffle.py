"""Scores detection on the third-party captures, with channels renamed, shuffled and joined by others.

Usage: shuffle.py KEYWIRE SHARED ONLY [SEED]
"""

import csv
import json
import random
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

CHANNELS = 16
Edges = list[tuple[int, int]]


def read_lines(keywire: str, capture: Path, names: list[str], scratch: Path) -> tuple[list[Edges], int]:
    """Each channel's times and levels, and the end of the capture."""
    plain = scratch / "plain.csv"
    command = [keywire, "convert", str(capture), "--channels", ",".join(names), "-o", str(plain)]
    subprocess.run(command, check=True, capture_output=True)
    with plain.open() as file:
        rows = [[int(cell.replace(".", "")) for cell in row] for row in list(csv.reader(file))[1:]]
    changed = lambda at, column: at == 0 or rows[at][column] != rows[at - 1][column]
    lines = [[(row[0], row[column]) for at, row in enumerate(rows) if changed(at, column)] for column in range(1, len(names) + 1)]
    return lines, rows[-1][0]


def unrelated(chance: random.Random, start: int, end: int) -> Edges:
    """A grounded or idle probe, a clock, or a serial line."""
    kind, edges, time = chance.choice(["low", "high", "clock", "serial"]), [], start
    step = max(chance.choice([500, 40_000, 61_000, 104_167]), (end - start) // 20_000 if kind == "clock" else 0)
    while kind in ("clock", "serial") and time < end and len(edges) < 20_000:
        time += step if kind == "clock" else step * chance.choice([1, 1, 1, 2, 2, 3, 5, 40 if len(edges) % 2 == 0 else 4])
        edges.append((time, len(edges) % 2))
    return [(start, int(kind != "low")), *(edge for edge in edges if edge[0] < end)]


def write_vcd(path: Path, lines: list[Edges], end: int) -> None:
    changes = sorted((time, chr(65 + place), level) for place, line in enumerate(lines) for time, level in line)
    header = "".join(f"$var wire 1 {chr(65 + place)} D{place} $end\n" for place in range(len(lines)))
    body = "".join(f"#{time}\n{level}{name}\n" for time, name, level in changes)
    path.write_text(f"$timescale 1ns $end\n{header}$enddefinitions $end\n{body}#{end}\n")


def main() -> int:
    keywire, shared, only = sys.argv[1], Path(sys.argv[2]), sys.argv[3]
    chance = random.Random(sys.argv[4] if len(sys.argv) > 4 else "0")
    sys.path.insert(0, str(shared / "tools"))
    import score

    def results(scratch: Path) -> Iterator[tuple[str, list[str]]]:
        for label in sorted(shared.glob("captures/*/*.expected.json")):
            expected = json.loads(label.read_text())
            for file in expected["files"]:
                name = f"{label.parent.name}/{file['name']}"
                if expected.get("keyboard") is False or not re.search(only, name):
                    continue
                own, end = read_lines(keywire, label.parent / file["name"], list(file["channels"].values()), scratch)
                places = chance.sample(range(CHANNELS), len(own))
                if expected["protocol"] == "tsuushin":
                    places[2:] = sorted(places[2:])  # No signal tells its D0 from its D2.
                lines = [own[places.index(at)] if at in places else unrelated(chance, own[0][0][0], end) for at in range(CHANNELS)]
                write_vcd(scratch / "shuffled.vcd", lines, end)
                try:
                    yield name, list(score.faults(expected, score.decode(keywire, scratch / "shuffled.vcd", [])))
                except score.Failed as error:
                    yield name, [repr(error)]

    with tempfile.TemporaryDirectory() as scratch:
        return score.report(results(Path(scratch)))


if __name__ == "__main__":
    sys.exit(main())
