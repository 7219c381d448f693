"""The nested form of the tables, which ``show --json`` prints."""

from dataclasses import asdict

from parnlcme.storage.layout import Json, finite
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.stability import rows
from parnlcme.studies.stability.growth_ranking import growth_limit, ranking
from parnlcme.studies.stability.storage_ranking import asked_time, holders
from parnlcme.studies.stability.yields import yields
from parnlcme.studies.study import View


def summary(file: ResultFile, view: View) -> Json:
    tables = file.tables
    modes, roots = tables.plain_groups(rows.LINEAR_MODES), tables.plain_groups(rows.EIGENVALUES)
    drains = tables.plain_groups(rows.SLOW_DRAIN)
    cases: dict[int, Json] = {
        row["case"]: row | {"linear_modes": modes[row["case"],]} for row in tables.plain("cases")
    }
    of_a_branch = rows.POINTS, *rows.OF_AN_OUTLINE, *rows.OF_A_SURVEY
    parts = {table.name: tables.plain_groups(table) for table in of_a_branch}
    branches = tables.plain("branches")
    for branch in branches:
        key, case = (branch["case"], branch["branch"]), cases[branch["case"]]
        branch |= {"defect": case["defect"], "device": case["device"], "sweep": case["sweep"]}
        branch |= {name: part[key] for name, part in parts.items()}
        branch["points"].sort(key=lambda point: point["point"])
        for point in branch["points"]:
            point["eigenvalues"] = roots[*key, point["point"]]
            point["slow_drain"] = drains[*key, point["point"]]
            if point["verdict"] == "unresolved":  # before format 3, these were 0
                point["unstable_count"] = point["winding_number"] = None
    return {
        "cases": list(cases.values()),
        "branches": branches,
        "ranking": _ranking(file, view, cases),
        "yield": list(map(asdict, yields(file, view))) or None,
    }


def _ranking(file: ResultFile, view: View, cases: dict[int, Json]) -> list[Json] | None:
    if (time := asked_time(file, view)) is not None:
        ranked = list(map(asdict, holders(file, time)))
    elif (limit := growth_limit(file, view)) is not None:
        ranked = list(map(asdict, ranking(file.tables, limit)))
    else:
        return None
    return [
        {key: finite(value) for key, value in row.items()}
        | {key: cases[row["case"]][key] for key in ("defect", "device", "sweep")}
        for row in ranked
    ]
