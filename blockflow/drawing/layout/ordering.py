"""Ask the Graphviz inside pygraphviz in which order the nodes and links of a circuit should stand."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import networkx as nx

from blockflow.drawing.circuit import Circuit, Link, Part
from blockflow.drawing.geometry import Point
from blockflow.drawing.symbols import Terminals

# Graphviz's time grows with the ranks that the links span, and it cannot be interrupted.
_MOST_SPANNED_RANKS = 6000


class Order(NamedTuple):
    """Where the nodes are, and how far down each link is. Only the order counts."""

    nodes: Mapping[Part, Point]
    links: Mapping[Link, float]
    port_pitch: float = 36


def ordered(circuit: Circuit, blocks: Mapping[Part, Terminals]) -> Order:
    rank = {node: number for number, node in enumerate(_downstream(circuit))}
    forward: nx.DiGraph[Part] = nx.DiGraph()
    forward.add_edges_from(sorted((link.source, link.target), key=rank.__getitem__) for link in circuit.links)
    forward.remove_edges_from(list(nx.selfloop_edges(forward)))
    layer = {node: k for k, nodes in enumerate(nx.topological_generations(forward)) for node in nodes}
    spans = {link: abs(layer[link.source] - layer[link.target]) for link in circuit.links}
    if sum(spans.values()) > _MOST_SPANNED_RANKS:
        return Order({node: (number, 0) for node, number in rank.items()}, spans)
    return _by_graphviz(circuit, blocks, rank)


def _downstream(circuit: Circuit) -> Iterator[Part]:
    """Yield the nodes in the order of flow, so that only the links that close a loop run backwards."""
    graph = circuit.directed()
    root = Part(circuit.nodes[0].shape)
    graph.add_edges_from((root, node) for node in [*circuit.inputs, *reversed(circuit.nodes)])
    return reversed(list(nx.dfs_postorder_nodes(graph, root))[:-1])


def _by_graphviz(circuit: Circuit, blocks: Mapping[Part, Terminals], rank: Mapping[Part, int]) -> Order:
    import pygraphviz

    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir="LR", splines="none", nslimit=20)
    graph.node_attr.update(shape="box", label="", width=0.25, height=0.25, fixedsize="true")
    for node, number in rank.items():
        graph.add_node(number, **(_ported(blocks[node]) if node in blocks else {}))
    for number, link in enumerate(circuit.links, start=len(rank)):
        tail = f"p{blocks[link.source].output_levels[link.source_port]}" if link.source in blocks else ""
        head = f"p{blocks[link.target].input_levels[link.target_port]}" if link.target in blocks else ""
        ends = sorted([(rank[link.source], tail), (rank[link.target], head)])
        weight = 4 if rank[link.source] < rank[link.target] else 1
        graph.add_edge(ends[0][0], number, tailport=ends[0][1], weight=weight)
        graph.add_edge(number, ends[1][0], headport=ends[1][1], weight=weight)
    graph.add_subgraph([rank[node] for node in circuit.inputs], name="inputs", rank="source")
    graph.add_subgraph([rank[node] for node in circuit.outputs], name="outputs", rank="sink")
    graph.layout(prog="dot")

    def place(number: int) -> Point:
        x, y = graph.get_node(number).attr["pos"].split(",")
        return float(x), -float(y)

    heights = {link: place(number)[1] for number, link in enumerate(circuit.links, start=len(rank))}
    return Order({node: place(number) for node, number in rank.items()}, heights)


def _ported(terminals: Terminals) -> dict[str, object]:
    levels = len(terminals.heights)
    return {"shape": "record", "label": "|".join(f"<p{k}>" for k in range(levels)), "height": levels / 2}
