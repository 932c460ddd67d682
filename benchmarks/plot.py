"""Score against time beside the peers, from JSON files of compare.py.

    python benchmarks/plot.py runs/*.json -o scores.png

Runs on the same circuits, profile and count share a panel, in which ours at different time limits form a curve.
"""

import argparse
import json
import math
from pathlib import Path

import matplotlib

matplotlib.use("Agg")
from matplotlib import pyplot, ticker

OURS = "qasm-optimizer"
COUNTS = {"gates": "gates", "two_qubit": "two-qubit gates", "non_clifford": "non-Clifford gates", "depth": "depth"}
PEERS = {
    "qiskit": ("Qiskit", "s", "#7b3fbf"),
    "tket": ("tket", "^", "#d9730d"),
    "pyzx": ("PyZX", "D", "#2e8b57"),
    "tzap": ("tzap", "v", "#c0392b"),
    "tzap_super": ("tzap -Osuper", "P", "#8c564b"),
}


def draw_panel(axes, runs):
    metric, size = runs[0]["metric"], len(runs[0]["circuits"])
    complete = [(tool, entry) for run in runs for tool, entry in run["scores"].items() if entry["circuits"] == size]
    complete = [(tool, entry) for tool, entry in complete if entry[metric] is not None]  # a part would not compare
    ours = sorted((entry["mean_seconds"], entry[metric]) for tool, entry in complete if tool == OURS)
    if ours:
        axes.plot(*zip(*ours, strict=True), "o-", color="#2563c9", linewidth=2, label=OURS, zorder=3)
        axes.annotate(f"{ours[-1][1]:.3f}", ours[-1], (0, 7), textcoords="offset points", ha="center", fontsize=8)
    peers = {tool: entry for tool, entry in complete if tool != OURS}
    for tool, entry in peers.items():
        name = tool.removesuffix("*")
        if name != tool and name in peers:
            continue
        label, marker, colour = PEERS.get(name, (name, "x", "#666666"))
        label += "" if name == tool else " (on file)"
        if entry["mean_seconds"] is None:
            axes.axhline(entry[metric], color=colour, linestyle="--", linewidth=1, label=label)
        else:
            face = colour if name == tool else "none"
            axes.plot(entry["mean_seconds"], entry[metric], marker, color=colour, markerfacecolor=face, label=label)
    axes.set(xscale="log", xlabel="mean seconds a circuit", ylabel=f"{COUNTS[metric]}, output / input")
    axes.set_title(f"{runs[0]['suite']} under {runs[0]['profile']}", fontsize=11)
    axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.margins(0.1)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(fontsize=7.5, ncols=3, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.2))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("runs", nargs="+", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, help="a .png, .svg or .pdf file")
    arguments = parser.parse_args()
    panels = {}
    for path in arguments.runs:
        run = json.loads(path.read_text())
        names = tuple(circuit["name"] for circuit in run["circuits"])
        panels.setdefault((run["suite"], run["profile"], run["metric"], names), []).append(run)
    columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    figure = pyplot.figure(figsize=(4.6 * columns, 3.9 * rows), layout="constrained")
    for index, runs in enumerate(panels.values(), start=1):
        draw_panel(figure.add_subplot(rows, columns, index), runs)
    figure.savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
