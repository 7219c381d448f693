"""The nested form of the tables, which ``show --json`` prints."""

from parnlcme.storage.layout import Json
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.stability import rows
from parnlcme.studies.stability.ranking import plain_ranking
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
        branch |= {"defect": case["defect"], "sweep": case["sweep"]}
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
        "ranking": plain_ranking(file, view, {case: row["defect"] for case, row in cases.items()}),
    }
