"""The tables of the suites that build their own problems."""

import math

import numpy as np

from benchmarks.report.cells import Table, amount, digits, grouped, having, megabytes, name, outcome, place, share
from benchmarks.suites.job import Record

_CLIFF_COLUMNS = ("plain", "leaf", "existing", "forbidden", "roots", "length", "hops")
_PRIZE_CASES = {
    "prize": "A prize of 50 a building",
    "budget": "A budget of 60,000",
    "budget, wide limit": "The same within 1.2 times the length that reaches every building",
    "budget, binding limit": "The same within 0.8 times the longest path of the plan without a limit",
}


def maps(records: list[Record]) -> Table:
    table = []
    for record in records:
        row = {"Town": place(record["town"]), "Seconds to read": digits(record["reading"])}
        if "copies" in record:
            row["Town"] += " as GeoJSON" + (f", {record['copies']} copies" if record["copies"] > 1 else "")
        else:
            row["Length limit"] = amount(record.get("length limit"))
            row["Metres"] = amount(record["objective"])
            row["Gap"] = outcome(record["gap"], record["seconds"])
        table.append(row | {"MB": megabytes([record])})
    return table


def cliffs(records: list[Record]) -> Table:
    def cell(solve: Record | None) -> str:
        if solve is None:
            return ""
        if solve["status"] == "infeasible":
            return "infeasible"
        return f"{digits(solve['seconds'])} s" if solve.get("gap") == 0 else share(solve.get("gap"))

    return [
        {"Graph": name(record["graph"]), "Problem": record["problem"]}
        | {name(column): cell(record.get(column)) for column in _CLIFF_COLUMNS}
        | {"MB": megabytes([record])}
        for record in records
    ]


def farms(records: list[Record]) -> Table:
    def cell(record: Record) -> str:
        return (
            f"{amount(round(record['objective']))} ({share(max(record['gap'], 0))})"
            if "objective" in record
            else "none"
        )

    table = []
    for farm, own in grouped(records, "farm").items():
        ours, peer, highs = (having(own, solver=solver)[0] for solver in ("hybrid", "optiwindnet", "HiGHS"))
        target = peer.get("objective", math.inf) * (1 + 1e-6)
        as_short = min((seconds for seconds, value in ours["trace"] if value <= target), default=None)
        table.append(
            {
                "Farm": place(farm),
                "This package": cell(ours),
                "As short (s)": digits(as_short),
                "optiwindnet": cell(peer),
                "Its seconds": digits(peer.get("seconds")),
                "Load-indexed model in HiGHS": cell(highs),
            }
        )
    return table


def borders(records: list[Record]) -> Table:
    def excess(record: Record) -> str:
        return share(record["objective"] / record["published"] - 1) if "objective" in record else "none"

    return [
        {
            "Farm": place(farm),
            "Turbines": ours["turbines"],
            "Excess": excess(ours),
            "Gap": outcome(ours["gap"], ours["seconds"]),
            "Excess of optiwindnet": excess(peer),
        }
        for farm, (ours, peer) in grouped(records, "farm").items()
    ]


def ways(records: list[Record]) -> Table:
    return [{"Clearance (m)": record["clearance"], "Seconds": digits(record["seconds"])} for record in records]


def page(records: list[Record]) -> Table:
    return [
        {
            "Town": place(record["town"]),
            "Buildings": amount(record["buildings"]),
            "File (MB)": digits(record["file"]),
            "Seconds to open": digits(record["opening"]),
            "Frames a second": digits(record["frames"]),
        }
        for record in records
    ]


def large_farms(records: list[Record]) -> Table:
    table = [
        {
            "Farm": place(record["farm"]),
            "Turbines": record["turbines"],
            "Substations": record["roots"],
            "Gap": outcome(record["gap"], record["seconds"]),
        }
        for record in records
    ]
    return [*table, {"Farm": "Median", "Gap": share(float(np.median([record["gap"] for record in records])))}]


def districts(records: list[Record]) -> Table:
    table = []
    for cables, with_cables in grouped(records, "cables").items():
        for district, own in grouped(with_cables, "district").items():
            near, proof, highs = (having(own, run=run)[0] for run in ("near", "proof", "HiGHS"))
            is_done = highs.get("gap", math.inf) <= 0.001
            time = digits(highs["seconds"])
            table.append(
                {
                    "District": place(district),
                    "Price": "Pipe sizes" if cables == "heat-steps" else "Linear",
                    "This package": digits(near["seconds"]),
                    "Its proof": outcome(proof["gap"], proof["seconds"]),
                    "HiGHS": time if is_done else f"A gap of {share(highs.get('gap'))} after {time}",
                    "Ratio": ("" if is_done else "Over ") + digits(highs["seconds"] / near["seconds"]),
                }
            )
    return table


def choices(records: list[Record]) -> Table:
    table = [
        {
            "Town": place(record["town"]),
            "Case": record["case"],
            "First plan (s)": digits(record["first"]),
            "Better than two steps by": share(record["gain"]),
            "Gap": outcome(record["gap"], record["seconds"]),
            "MB": megabytes([record]),
        }
        for record in records
    ]
    return [*table, {"Town": "Median", "Gap": share(float(np.median([record["gap"] for record in records])))}]


def prize_district(records: list[Record]) -> Table:
    def cell(record: Record) -> str:
        return f"{share(record.get('gap'))} after {digits(record['seconds'])} s"

    return [
        {"Prize for a kW": prize, "This package": cell(ours), "HiGHS": cell(highs)}
        for prize, (ours, highs) in grouped(records, "prize").items()
    ]


def protected(records: list[Record]) -> Table:
    def peer(record: Record) -> str:
        if "seconds" not in record:
            return "Ran past its limit" if "error" in record else "Too large"
        gap = record.get("gap", math.inf)
        if gap == math.inf:
            return "No network or no bound"
        return digits(record["seconds"]) if gap <= 0.02 else f"A gap of {share(gap)}"

    return [
        {
            "Town": place(ours["file"].split("/")[1]),
            "Protected": f"1 in {ours['every']}" + ", the rest connected" * (ours["others"] == "yes"),
            "Gap": outcome(ours["gap"], ours["seconds"]),
            "Seconds to 2%": digits(ours.get("near")),
            "In HiGHS": peer(highs),
        }
        for ours, highs in zip(having(records, solver="hybrid"), having(records, solver="HiGHS"))
    ]


def protected_others(records: list[Record]) -> Table:
    return [
        {
            "Instance": record["name"] if "tour" in record else f"{place(record['name'])}, 100,000 buildings",
            "Optimal tour": record.get("tour", ""),
            "Objective": amount(record["objective"]),
            "First network (s)": digits(record["first"]),
            "Gap": outcome(record["gap"], record["seconds"]),
            "MB": megabytes([record]),
        }
        for record in records
    ]


def growing_towns(records: list[Record]) -> Table:
    return [
        {
            "Town": "Grid" if record["town"] == "grid" else "Copies",
            "Buildings": f"{record['buildings']:,}",
            "Reading (s)": digits(record["reading"]),
            "First network (s)": digits(record["first"]),
            "It costs more than the last by": share(record["above last"]),
            "Gap": share(record["gap"]),
            "Ends after (s)": digits(record["seconds"], 3),
            "MB": megabytes([record]),
        }
        for record in records
    ]


def hard(records: list[Record]) -> Table:
    return [{"Case": record["row"], "Gap": share(record["gap"]), "MB": megabytes([record])} for record in records]


def pcst_fast(records: list[Record]) -> Table:
    ours, theirs, value = (np.array([record[key] for record in records]) for key in ("ours", "theirs", "value"))
    their_seconds = float(np.median([record["seconds"] for record in records]))
    differ = ~np.isclose(ours, theirs, rtol=1e-9)
    return [
        {
            "Solver": solver,
            "Seconds": seconds,
            "Rows with the better tree": f"{np.count_nonzero(differ & (own < other))} of {len(records)}",
            "Mean excess": share(float(np.mean(own / value - 1))),
        }
        for solver, seconds, own, other in (
            ("This package", "At most 1", ours, theirs),
            ("pcst_fast", f"{digits(their_seconds)} on the median row", theirs, ours),
        )
    ]


def prize_town(records: list[Record]) -> Table:
    return [
        {"Problem": _PRIZE_CASES[case]}
        | {f"Root {record['root'] + 1}": outcome(record["gap"], record["seconds"]) for record in own}
        | {"MB": megabytes(own)}
        for case, own in grouped(records, "case").items()
    ]


def growth(records: list[Record]) -> Table:
    def cell(record: Record) -> str:
        if "error" in record:
            return record["error"]
        gap = "proven" if record.get("gap") == 0 else share(record.get("gap"))
        late = f", ends after {digits(record['seconds'])} s" if record["seconds"] > record["limit"] + 0.5 else ""
        return f"{digits(record['first'])} s, {gap}, {megabytes([record])} MB{late}"

    return [
        {"Problem": name(problem)} | {f"{record['points']:,} points": cell(record) for record in own}
        for problem, own in grouped(records, "problem").items()
    ]


def threads(records: list[Record]) -> Table:
    def cell(solve: Record) -> str:
        return f"{digits(solve['seconds'], 3)}, {share(solve['gap'])}"

    return [
        {
            "Instance": record["row"],
            "One thread: seconds, gap": cell(record["one"]),
            "Two threads": cell(record["two"]),
            "Share of the time": f"{record['two']['seconds'] / record['one']['seconds']:.2f}"
            if record["two"]["gap"] <= record["one"]["gap"]
            else "Not reached",
        }
        for record in records
    ]


def stopping(records: list[Record]) -> Table:
    return [
        {
            "Stopped by": "The time limit" if way == "time_limit" else "Ctrl-C",
            "After (s)": ", ".join(f"{limit:g}" for limit in grouped(own, "limit")),
            "With a checked network": f"{len(having(own, checked=True))} of {len(own)}",
            "Latest return (s late)": digits(max(record["seconds"] - record["limit"] for record in own)),
        }
        for way, own in grouped(records, "by").items()
    ]


def start_up(records: list[Record]) -> Table:
    return [
        {
            "Command": record["row"],
            "Empty cache": digits(record["first"], 3),
            "Later runs": digits(record["later"]),
            "Ratio": digits(record["first"] / record["later"], 3),
        }
        for record in records
    ]
