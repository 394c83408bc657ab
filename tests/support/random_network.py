"""Seeded small networks with every kind of link that EPANET has."""

import numpy as np

from standpipe.hydraulics.describe import describe

ROUGHNESS = {"H-W": (80, 140), "D-W": (0.05, 2), "C-M": (0.01, 0.015)}
PUMPS = ("HEAD one", "HEAD three", "HEAD many", "POWER 2", "HEAD three SPEED 0.9")
CURVES = """
one 15 50
three 0 70
three 15 55
three 30 20
many 0 72
many 10 66
many 20 50
many 35 15
loss 0 0
loss 5 1
loss 50 30
capacity 0 0
capacity 50 20
capacity 100 100
"""


def random_network(seed, size=30):
    """A looped street plan that is fed by a reservoir, a tank and a pump."""
    rng = np.random.default_rng(seed)
    formula = rng.choice(list(ROUGHNESS))
    ends = [(rng.integers(max(0, node - 4), node), node) for node in range(1, size)]
    ends += [rng.choice(size, 2, replace=False) for _ in range(size // 5)]

    def pipe(name, start, end, status="Open"):
        dimensions = rng.uniform(30, 400), rng.choice([80, 100, 150, 200])
        losses = rng.uniform(*ROUGHNESS[formula]), rng.choice([0, 0, 3])
        return " ".join(map(str, (name, start, end, *dimensions, *losses, status)))

    pipes = [pipe("feed", "source", "J0"), pipe("riser", f"J{size // 2}", "tower")]
    valves, has_valve = [], {0, size // 2, size - 1}
    for number, (start, end) in enumerate(ends):
        closes_loop = number >= size - 1
        if rng.random() < 0.3 and not {start, end} & has_valve:
            has_valve |= {start, end}
            valves.append(f"V{number} J{start} J{end} 100 {_valve(rng, closes_loop)}")
        else:
            status = rng.choice(["Open", "CV", "Closed"]) if closes_loop else "Open"
            pipes.append(pipe(f"P{number}", f"J{start}", f"J{end}", status))
    demands = rng.uniform(-0.2, 2.5, size) * (rng.random(size) < 0.5)
    sections = {
        "JUNCTIONS": [f"J{node} {rng.uniform(0, 30)} {demands[node]}" for node in range(size)],
        "RESERVOIRS": ["source 70", "well 10"],
        "TANKS": [f"tower {rng.uniform(50, 70)} {rng.choice([0, 2, 3, 5])} 0 5 10 0"],
        "PIPES": pipes,
        "PUMPS": [f"pump well J{size - 1} {rng.choice(PUMPS)}"],
        "VALVES": valves,
        "CURVES": [CURVES],
        "EMITTERS": [f"J{node} 0.1" for node in rng.choice(size, rng.integers(3), replace=False)],
        "LEAKAGE": [f"{line.split()[0]} 4 0.05" for line in pipes if rng.random() < 0.1],
        "OPTIONS": [
            f"Units LPS\nHeadloss {formula}\nEmitter Exponent {rng.choice([0.5, 0.8, 1.15])}",
            "Accuracy 0.00001\nTrials 200\nBackflow Allowed No",
        ],
    }
    text = "".join(f"[{name}]\n" + "\n".join(lines) + "\n" for name, lines in sections.items())
    return describe(f"random-{seed}", text)


def _valve(rng, closes_loop):
    """Kinds that ration their flow go only where there is another way round."""
    anywhere = [f"PRV {rng.uniform(15, 50)} 1", "TCV 20 0", "GPV loss 0", "PCV 60 2 capacity"]
    in_loops = [f"PSV {rng.uniform(30, 55)} 1", f"FCV {rng.uniform(0.5, 4)} 1", "PBV 1.5 1"]
    return rng.choice(in_loops if closes_loop else [*anywhere, anywhere[0]])
