"""Small files of the formats that have no probabilities of their own, or many forms."""

import json

EPANET = """[TITLE]
[A] small town; Zürich

[JUNCTIONS]
;ID  Elev  Demand
 J1  10    5
 J2  12    7    day ; replaced below
 J3  12    -4
[RESERVOIRS]
 Lake 60
[TANKS]
 "Old Tower" 50 3 1 6 20 0
[PIPES]
 P1 J1 J2 5280 12 100 0 Open
 P2 J2 J3 2640 12 100 0 Closed
 P3 J3 J1 2640 12 100 CV
 P4 J3 J1 2640 12 100 0 Closed
[PUMPS]
 U1 Lake J1 HEAD 1
[VALVES]
 V1 J2 "Old Tower" 12 TCV 0 0
[DEMANDS]
 J2 1
 J2 2 night
[STATUS]
 U1 Closed
 P4 Open
[OPTIONS]
 Units GPM
 Demand Multiplier 2
[COORDINATES]
 J1 8.5 47.4
[END]
"""
MATPOWER = """function mpc = town
%% Zürich's ] grid
mpc.version = '2';
mpc.bus = [
  1 3 0 0;
  2 1 30 0;  % 5 1 9 9;
  3 2 -5 0
  4 1 ...
     10 0; 9 4 0 0;
];
mpc.gen = [
  1, 0, 0, 0, 0, 1, 100, 1, 50, 0;
  2, 0, 0, 0, 0, 1, 100, 0, 50, 0;
  3, 0, 0, 0, 0, 1, 100, 1, 0, 0;
];
%{
mpc.branch = [ 1 4 0 0 0 0 0 0 0 0 1 ];
%}
mpc.branch = [
  1 2 0 0.1 0 0 0 0 0 0 1;
  2 1 0 0.1 0 0 0 0 0 0 1;
  2 3 0 0.1 0 0 0 0 0 0 1;
  1 3 0 0.1 0 0 0 0 0 0 0;
  4 9 0 0.1 0 0 0 0 0 0 1;
];
mpc.dcline = [ 3 4 1 10 ];
mpc.bus_name = { 'Dam'; 'St John''s'; '100% }'; 'Port'; 'Gone' };
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / 16;
"""
GRID_TABLES = {
    "bus": (
        ["name", "in_service"],
        [[name, name != "Gone"] for name in ["A", "B", "C", "D", "Gone"]],
    ),
    "line": (
        ["from_bus", "to_bus", "length_km", "parallel", "in_service"],
        [[0, 1, 2.5, 2, True], [1, 2, 1, 1, True], [0, 2, 1, 1, False], [3, 4, 1, 1, True]],
    ),
    "trafo": (["name", "hv_bus", "lv_bus"], [["T1", 2, 3]]),
    "switch": (
        ["bus", "element", "et", "closed"],
        [[1, 1, "l", False], [0, 0, "l", True], [3, 0, "b", False]],
    ),
    "load": (
        ["bus", "p_mw", "scaling", "in_service"],
        [[1, 2, 0.5, True], [1, 3, 1, True], [2, 9, 1, False], [3, -1, 1, True]],
    ),
    "ext_grid": (["bus"], [[0], [4]]),
    "gen": (["bus", "p_mw", "max_p_mw"], [[1, 0, 0], [2, 0, 5]]),
    "sgen": (["bus", "p_mw"], [[3, 1]]),
}


def pandapower_json(tables):
    def frame(columns, rows):
        content = {"columns": columns, "index": list(range(len(rows))), "data": rows}
        return {"_class": "DataFrame", "_object": json.dumps(content), "orient": "split"}

    frames = {name: frame(*table) for name, table in tables.items()}
    return json.dumps({"_class": "pandapowerNet", "_object": frames}, indent=1)


PYPSA = {
    "buses.csv": "name,x,y\nZürich,8.5,47.4\nB,8,47\nC,7,46\n",
    "lines.csv": "name,bus0,bus1,length,num_parallel,active\n"
    "1,Zürich,B,10,2.0,True\n2,B,C,20,1.0,False\n",
    "transformers.csv": "name,bus0,bus1\n1,B,C\n",
    "links.csv": "name,bus0,bus1,p_min_pu\ndc,C,Zürich,-1\n",
    "generators.csv": "name,bus,p_nom,carrier\ng,Zürich,50,gas\nh,B,0,gas\nshed,C,1e6,load\n",
    "loads.csv": "name,bus,p_set\nl,B,4\nm,C,\n",
    "loads-p_set.csv": ",m\n0,1\n1,3\n",
}


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


# Each of these is the triangle 1-2-3 with a second link between 1 and 2.
TRIANGLES = {
    "net.dot": """/* a ring */ graph "the ring" {
  rankdir=LR; node [shape=box]; edge [q=0.25]
  1 [label="Zü" + "rich", pos="8.5,47.4"]
  1:out:n -- 2 [q="0.5"]  // 1 -- 9
  subgraph cluster_0 { label=<<b>inner</b>>; 3 -- {1 2} }
  2 -- "1"
}
""",
    "net.net": """*Network ring
*Vertices 3
1 "Zürich West" 0.1 0.2 0.5 ellipse ic Red
% a comment
*Edges
1 2 0.5 c Blue
1 2 0.25
*Edgeslist
3 1 2
*Partition sides
*Vertices 3
1
""",
    "net.mtx": """%%MatrixMarket matrix coordinate real symmetric
% a ring
3 3 6
1 1 4.0
2 1 0.5
2 1 0.25
3 1 0.25
3 2 -1e-3
3 2 0.0
""",
    "net.tntp": """<NUMBER OF ZONES> 3
<NUMBER OF LINKS> 8
<END OF METADATA>

~\tInit node\tTerm node\tLength (ft)\t;
"""
    + "".join(f"\t{a}\t{b}\t100\t;\n\t{b}\t{a}\t100\t;\n" for a, b in ["12", "12", "13", "23"]),
    "net.lgf": '@nodes\nlabel title\n1 "Zürich West"\n2 b\n3 c\n@edges\n\t\tq\n'
    "1 2 0.5\n1 2 0.25\n1 3 0.25\n2 3 0.25\n@attributes\ncaption ring\n",
    "relnet.txt": "c a ring\np g\nT 1 3\ne 1 2 0.5\ne 1 2 0.75\ne 1 3 0.75\ne 2 3 0.75\n",
    "net.geojson": geojson(
        *(feature("Point", [x, 50], id=x, city="Zürich") for x in (1, 2, 3)),
        feature("LineString", [[1, 50], [2, 50, 400]], q=0.5),
        feature("MultiLineString", [[[1, 50], [1.5, 51]], [[1.5, 51], [2.0, 50]]], q=0.25),
        feature("LineString", [[1, 50], [2, 49], [3, 50]], q=0.25),
        feature("LineString", [[2, 50], [3, 50]], q=0.25),
    ),
    "map.json": json.dumps(
        {
            "bus": {"1": {"name": "Zürich"}, "2": {}, "3": {}},
            "branch": {
                f"b{at}": {"f_bus": int(a), "t_bus": int(b), "q": 0.25}
                for at, (a, b) in enumerate(["12", "12", "13", "23"])
            },
            "demands": [{"from": 1, "to": 3}],
        }
    ),
    "gnpy.json": json.dumps(
        {
            "elements": [
                *({"uid": name, "type": "Roadm"} for name in "123"),
                {"uid": "trx", "type": "Transceiver"},
                {"uid": "amp", "type": "Edfa"},
                *({"uid": x, "type": "Fiber", "params": {"length": 80}} for x in "abcde"),
            ],
            "connections": [
                {"from_node": a, "to_node": b}
                for path in ["trx 1 trx", "1 a amp b 2", "1 c 2", "1 d 3", "2 e 3"]
                for a, b in zip(path.split(), path.split()[1:], strict=False)
            ],
        }
    ),
}
MODELS = {"net.inp": EPANET, "net.m": MATPOWER, "grid.json": pandapower_json(GRID_TABLES)}
