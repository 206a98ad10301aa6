"""Holds keywire's UART to sigrok-cli's, on real recordings of serial lines that are no keyboards.

Each line is stretched in time until it has a keyboard's bit rate. Both must then find the same bytes at the same places.

Usage: uart.py KEYWIRE FOLDER
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

# The end of a file's name, its channels, their baud rate and their parity.
RECORDINGS = [
    ("ampel64_4800_8n2_ok", ["TX"], 4800, "none"),
    ("uart_rts_11_excess_bytes", ["RX"], 115200, "none"),
    ("mtk3339_8n1_9600", ["TX"], 9600, "none"),
    ("hello_world_8n1_1200", ["TX"], 1200, "none"),
    ("hello_world_7e1_115200", ["TX"], 115200, "none"),
    ("hello_world_7o1_115200", ["TX"], 115200, "none"),
    ("hello_world_8o1_115200", ["TX"], 115200, "odd"),
    ("hello_world_8e1_115200", ["TX"], 115200, "odd"),
    ("kern_ew_6200-2nm_tare", ["RX"], 1200, "none"),
    ("max3232e_hello_world_57600_8n1", ["MAX3232E DIN1"], 57600, "none"),
    ("max3232e_hello_world_57600_8n1", ["MAX3232E DOUT1"], 57600, "inverted"),
    ("midi_multiple_keys", ["RX"], 31250, "none"),
    ("flowmeter_target_20liter_per_min", ["RXTX"], 9600, "none"),
    ("wizmodbus", ["RX", "TX"], 9600, "none"),
    ("mifare_eb95b2b1_8n1_106000", ["RX", "TX"], 115200, "none"),
    ("panasonic_pan1321_init", ["RX", "TX"], 115200, "none"),
    ("rxtx_overlapped", ["RX", "TX"], 115200, "none"),
    ("trekstor_ebr30_a_uart", ["TX"], 115200, "none"),
]
# The buses that read each form, with their baud rates and sigrok-cli's option for it.
FORMS = {
    "none": ([("x68000:tx=0", 2400), ("atarist:tx=0", 7812.5), ("sun:tx=0", 1200)], "parity=none"),
    "odd": ([("pc98:data=0", 19200)], "parity=odd"),
    "inverted": ([("sun:tx=0", 1200)], "invert_rx=yes"),
}


def run(*command: object, check: bool = True) -> str:
    return subprocess.run(list(map(str, command)), check=check, capture_output=True, text=True).stdout


def by_sigrok(capture: Path, channel: str, baud: int, option: str) -> list[tuple[int, int]]:
    """Each good byte, with the sample at which its first data bit begins."""
    decoder = f"uart:rx={channel}:baudrate={baud}:{option}"
    rows = "uart=rx-data:rx-parity-err:rx-warnings"
    good: list[tuple[int, int]] = []
    for line in run("sigrok-cli", "-i", capture, "-P", decoder, "-A", rows, "--protocol-decoder-samplenum").splitlines():
        start, text = re.fullmatch(r"(\d+)-\d+ uart-1: (.*)", line).groups()
        if len(text) == 2:
            good.append((int(start), int(text, 16)))
        elif good:
            good.pop()
    return good


def by_keywire(vcd: str, bus: str, stretch: float, scratch: Path) -> tuple[list[tuple[float, int]], bool]:
    """Each byte with its start in seconds of the recording, and whether a warning comes before them."""
    tick = re.search(r"\$timescale\s+(\d+) ?(\w+)", vcd)
    tick_ns = int(tick[1]) * {"ps": 1e-3, "ns": 1, "us": 1e3, "ms": 1e6}[tick[2]]
    vcd = re.sub(r"(?m)^#(\d+)", lambda time: f"#{round(int(time[1]) * tick_ns * stretch)}", vcd)
    header = "$timescale 1 ns $end\n" + vcd[vcd.index("$var") :]
    (scratch / "stretched.vcd").write_text(header)
    output = run(keywire, scratch / "stretched.vcd", "-P", bus, "-f", "json", "--show", "frames,errors", check=False)
    events = [json.loads(line) for line in output.splitlines()]
    frames = [(event["t_ns"] / stretch / 1e9, event["bytes"][0]) for event in events if event["type"] == "frame"]
    return frames, events[0].get("code") == "truncated"


keywire, folder = sys.argv[1], Path(sys.argv[2])
lines = total = all_skipped = 0
for name, channels, baud, form in RECORDINGS:
    [capture] = folder.glob(f"uart+*+{name}.sr")
    rate = json.loads(run(keywire, "info", capture, "-f", "json"))["sample_rate_hz"]
    buses, option = FORMS[form]
    for channel in channels:
        expected = by_sigrok(capture, channel, baud, option)
        with tempfile.TemporaryDirectory() as scratch:
            run(keywire, "convert", capture, "-C", channel, "-o", f"{scratch}/line.vcd")
            for bus, own_baud in buses:
                seen, admits_cut = by_keywire(Path(scratch, "line.vcd").read_text(), bus, baud / own_baud, Path(scratch))
                place = f"{name}, {channel}, as {bus}"
                # keywire does not guess where the first byte begins, if the line has not rested before it.
                skipped = len(expected) - len(seen)
                assert skipped == 0 or (skipped > 0 and admits_cut), place
                for (sample, value), (start, own_value) in zip(expected[skipped:], seen):
                    assert value == own_value and abs((sample / rate - start) * baud - 1) < 0.5, (place, start)
                if bus == buses[0][0]:
                    lines, total, all_skipped = lines + 1, total + len(seen), all_skipped + skipped
assert all_skipped * 100 < total
print(f"{total} bytes on {lines} lines agree with sigrok-cli; {all_skipped} at their starts were left unread")
