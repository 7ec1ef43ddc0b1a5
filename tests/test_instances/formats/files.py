"""Small files of our own making, one per format, each with its options and its optimum."""

TSPLIB = """NAME: square
TYPE: TSP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 2.5 0
3 2.5 4
4 9 4
EOF
"""
GTSPLIB = TSPLIB.replace("TYPE: TSP", "TYPE: GTSP\nGTSP_SETS: 2").replace(
    "EOF", "GTSP_SET_SECTION\n1 1 2 -1\n2 3 4 -1\nEOF"
)
STP = """33D32945 STP File, STP Format Version 1.0
SECTION Graph
Nodes 4
Edges 3
E 1 2 1.5
E 2 3 2
E 3 4 7
END
SECTION Terminals
Terminals 2
T 3
T 1
END
EOF
"""
BUDGET = (
    STP.replace("Edges 3", "Edges 3\nRoot 1\nBudget 4\nHopLimit 3")
    .replace("Terminals", "ProfitableVertices")
    .replace("T 3\nT 1", "PV 3 5\nPV 1 2")
)
STEINER = "4 3\n1 2 1.5\n2 3 2\n3 4 7\n2\n3 1\n"
CAPMST = "   3   5\n1000  31  53  20\n  311000  64  14\n  53  641000  64\n  20  14  641000\n"
EDGES = "from,to,cost\nköln,007,1.5\n007,zürich,2\nköln,zürich,9\n"
SITES = "name,x,y\nköln,0,0\n007,1.5,2\nzürich,3,4\n"
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
<graph edgedefault="undirected">
<node id="köln"/><node id="007"/><node id="zürich"/>
<edge source="köln" target="007"><data key="d0">1.5</data></edge>
<edge source="007" target="zürich"/>
</graph>
</graphml>
"""
FACILITIES = "2 1\n9 3.\n9 1.5\n7\n10 2\n"

FILES = {
    "tsplib": (TSPLIB, {"hop_limit": 3}, 14),
    "gtsplib": (GTSPLIB, {"hop_limit": 1}, 4),
    "stp": (STP, {"hop_limit": 2}, 3.5),
    "budget": (BUDGET, {}, 7),
    "steiner": (STEINER, {"hop_limit": 2}, 3.5),
    "capmst": (CAPMST, {"hop_limit": 1}, 98),
    "edges": (EDGES, {"hop_limit": 2}, 3.5),
    "sites": (SITES, {"hop_limit": 2}, 5),
    "graphml": (GRAPHML, {"hop_limit": 2}, 3.5),
}
