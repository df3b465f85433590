"""Ask the Graphviz inside pygraphviz in which order the nodes and links of a circuit should stand."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx

from blockflow.drawing.circuit import Circuit, Link, Part
from blockflow.drawing.geometry import Point
from blockflow.drawing.symbols import Terminals

# Graphviz's time soars with the ranks that the links span, and it cannot be interrupted. Past this many,
# the nodes stand in the order of flow, and the shorter of two links lies above.
_MOST_SPANNED_RANKS = 1500


#: One level of a block with several ports.
Level = tuple[Part, int]


class Order(NamedTuple):
    """Where the nodes are, and how far down each link and level is. Only the order counts."""

    nodes: Mapping[Part, Point]
    heights: Mapping[Link | Level, float]


def ordered(circuit: Circuit, blocks: Mapping[Part, Terminals]) -> Order:
    rank = {node: number for number, node in enumerate(_downstream(circuit))}
    ends = [(link.source, link.target) for link in circuit.links]
    forward = nx.DiGraph([(a, b) if rank[a] < rank[b] else (b, a) for a, b in ends])
    layer = {node: k for k, nodes in enumerate(nx.topological_generations(forward)) for node in nodes}
    spans = {link: abs(layer[link.source] - layer[link.target]) for link in circuit.links}
    if sum(spans.values()) > _MOST_SPANNED_RANKS:
        levels = {(node, k): k for node, block in blocks.items() for k in range(len(block.heights))}
        return Order(
            {node: (number, 0) for node, number in rank.items()}, dict([*spans.items(), *levels.items()])
        )
    return _by_graphviz(circuit, blocks, rank)


def _downstream(circuit: Circuit) -> Iterator[Part]:
    """Yield the nodes in the order of flow, so that only the links that close a loop run backwards."""
    graph = circuit.directed()
    root = Part(circuit.nodes[0].shape)
    graph.add_edges_from((root, node) for node in [*circuit.inputs, *reversed(circuit.nodes)])
    return reversed(list(nx.dfs_postorder_nodes(graph, root))[:-1])


def _by_graphviz(circuit: Circuit, blocks: Mapping[Part, Terminals], rank: Mapping[Part, int]) -> Order:
    import pygraphviz

    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir="LR", splines="none", nslimit=1)
    graph.node_attr.update(shape="box", label="", width=0.25, height=0.25, fixedsize="true")
    levels = {
        node: [(node, k) for k in range(len(blocks[node].heights) if node in blocks else 1)] for node in rank
    }
    members: list[Link | Level] = [*(level for node in rank for level in levels[node]), *circuit.links]
    number = {member: position for position, member in enumerate(members)}
    graph.add_nodes_from(number.values())
    for link in circuit.links:
        tail = (
            link.source,
            blocks[link.source].output_levels[link.source_port] if link.source in blocks else 0,
        )
        head = link.target, blocks[link.target].input_levels[link.target_port] if link.target in blocks else 0
        is_forward = rank[link.source] < rank[link.target]
        first, last = (tail, head) if is_forward else (head, tail)
        graph.add_edges_from(pairwise([number[first], number[link], number[last]]), weight=1 + 3 * is_forward)
    for name, ports in (("source", circuit.inputs), ("sink", circuit.outputs)):
        _stack(graph, [number[port, 0] for port in ports], name)
    for block in blocks:
        _stack(graph, [number[level] for level in levels[block]], "same")
    graph.layout(prog="dot")
    places = {member: graph.get_node(position).attr["pos"].split(",") for member, position in number.items()}
    heights = {member: -float(y) for member, (_, y) in places.items()}
    return Order({node: (float(places[node, 0][0]), heights[node, 0]) for node in rank}, heights)


def _stack(graph: Any, nodes: list[int], rank: str) -> None:
    """Put nodes above one another, in order."""
    if nodes:
        graph.add_edges_from(pairwise(nodes), weight=10)
        graph.add_subgraph(nodes, name=f"stack{nodes[0]}", rank=rank)
