"""The cost over time, and the use of the coupling graph, in SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence

import networkx
import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.certificate.wording import number
from qasm_optimizer.report.markup import Markup, picture, tag

MOST_GRAPH_QUBITS = 500

_WIDTH, _HEIGHT = 520, 270


def draw_trace(trace: Sequence[Sequence[float]]) -> Markup:
    """A staircase of the best cost against seconds."""
    left, right, top, bottom = 64, _WIDTH - 16, 12, _HEIGHT - 40
    times, costs = zip(*trace, strict=True)
    time_ticks, cost_ticks = _ticks(min(times), max(times)), _ticks(min(costs), max(costs))

    def x(seconds: float) -> float:
        return left + (right - left) * (seconds - time_ticks[0]) / (time_ticks[-1] - time_ticks[0])

    def y(cost: float) -> float:
        return bottom - (bottom - top) * (cost - cost_ticks[0]) / (cost_ticks[-1] - cost_ticks[0])

    shapes = [tag("line", x1=left, x2=right, y1=y(tick), y2=y(tick), class_="grid") for tick in cost_ticks]
    shapes += [tag("text", number(tick), x=left - 8, y=y(tick), class_="wire-name") for tick in cost_ticks]
    shapes += [tag("text", number(tick), x=x(tick), y=bottom + 14, class_="tick") for tick in time_ticks]
    shapes.append(tag("text", "seconds", x=(left + right) / 2, y=bottom + 32, class_="tick"))
    steps = f"M{x(times[0]):.1f} {y(costs[0]):.1f}" + "".join(f"H{x(time):.1f}V{y(cost):.1f}" for time, cost in trace)
    shapes.append(tag("path", d=f"{steps}V{bottom}H{x(times[0]):.1f}Z", class_="area"))
    shapes.append(tag("path", d=steps, class_="curve"))
    shapes.append(tag("circle", cx=x(times[-1]), cy=y(costs[-1]), r=4, class_="end"))
    return picture(_WIDTH, _HEIGHT, "The best cost against time", shapes)


def _ticks(low: float, high: float) -> list[float]:
    """About five round numbers that span the range.

    >>> _ticks(512, 900)
    [500, 600, 700, 800, 900]
    """
    if high <= low:
        high = low + max(1, abs(low) / 10)
    unit = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor * 5 >= high - low)
    return [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]


def draw_graph(edges: Sequence[Sequence[int]], uses: Sequence[Sequence[int]], num_qubits: int) -> Markup | None:
    """The coupled pairs, each as thick as its `uses`. A large device shows only the part around them."""
    counts = {(first, second): count for first, second, count in uses}
    graph = networkx.Graph([tuple(sorted(edge)) for edge in edges] + list(counts))
    busy = {qubit for pair in counts for qubit in pair}
    if num_qubits <= MOST_GRAPH_QUBITS:
        graph.add_nodes_from(range(num_qubits))
    else:
        graph = graph.subgraph(busy | networkx.node_boundary(graph, busy))
    if not 0 < len(graph) <= MOST_GRAPH_QUBITS:
        return None
    qubits = sorted(graph)
    radius = max(3.0, min(11.0, 75 / math.sqrt(len(qubits))))
    points = _positions(graph, qubits)
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    room = np.array([_WIDTH, _HEIGHT]) / 2
    points = points * min(*((room - radius - 4) / np.maximum(points.max(axis=0), 1e-9)), 120) + room
    place = dict(zip(qubits, points.tolist(), strict=True))

    shapes, most = [], max(counts.values(), default=1)
    for first, second in map(sorted, graph.edges):
        (x1, y1), (x2, y2), count = place[first], place[second], counts.get((first, second), 0)
        title, thickness = tag("title", f"{first}–{second}: {count:,} gates"), 1.5 + 0.7 * radius * count / most
        kind = "used" if count else "unused"
        shapes.append(tag("line", title, x1=x1, y1=y1, x2=x2, y2=y2, stroke_width=thickness, class_=kind))
    for qubit, (x, y) in place.items():
        kind = "qubit busy" if qubit in busy else "qubit"
        shapes.append(tag("circle", tag("title", f"qubit {qubit}"), cx=x, cy=y, r=radius, class_=kind))
        if radius >= 6:
            shapes.append(tag("text", str(qubit), x=x, y=y, font_size=radius, class_="qubit-name"))
    return picture(_WIDTH, _HEIGHT, "Two-qubit gates on each pair of qubits", shapes)


def _positions(graph: networkx.Graph, qubits: list[int]) -> NDArray[np.float64]:
    """Points whose distances match those in the graph, by stress majorization; a dense graph goes on a circle.

    networkx's layout of this kind needs SciPy, and its spring layout tangles lattices.
    """
    if graph.number_of_edges() > 2 * len(qubits) or len(qubits) < 3:
        return np.array(list(networkx.circular_layout(qubits).values()), dtype=np.float64)
    distances = networkx.floyd_warshall_numpy(graph, qubits)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() / 2 + 1
    centred = distances**2 - (distances**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
    points = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    points += np.random.default_rng(0).normal(scale=0.02, size=points.shape)
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(200):
        lengths = np.linalg.norm(points[:, None] - points[None], axis=2)
        pulls = weights * distances / np.maximum(lengths, 1e-9)
        points = inverse @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    return np.asarray(points, dtype=np.float64)
