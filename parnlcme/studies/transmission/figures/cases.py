"""Which figures a result gets: some for each case, and one for a sweep."""

from dataclasses import asdict
from itertools import islice

from parnlcme.bifurcation.driven_records import UNSCALED, Driven
from parnlcme.linear.response_record import Response
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.drawing import stride
from parnlcme.studies.study import Figures
from parnlcme.studies.text import name_grating
from parnlcme.studies.transmission import rows
from parnlcme.studies.transmission.figures.driven import regime_map, s_curves
from parnlcme.studies.transmission.figures.spectra import resonance, spectrum
from parnlcme.studies.transmission.figures.sweep import trends

_CASES = 8  # of a sweep, with figures of their own


def file_figures(file: ResultFile) -> Figures:
    cases = rows.cases(file.tables)
    for case, row in islice(cases.items(), 0, None, stride(len(cases), _CASES)):
        prefix = f"case-{case}-" if file.header.sweep else ""
        title, scales = name_grating(file.header, case), row.scales
        own = rows.of_case(file.tables, case, rows.SPECTRUM, rows.RESONANCES)
        samples, poles = own.read("spectrum"), own.records(rows.RESONANCES)[case,]
        if len(samples):
            yield f"{prefix}spectrum", spectrum(samples, poles, scales, title)
            if figure := resonance(samples, poles, scales, title):
                yield f"{prefix}resonance", figure
        drives = list(rows.drives(file.tables, case, curves=True))
        if any(found.curve for found in drives):
            yield f"{prefix}s-curve", s_curves(drives, scales, title)
        if len({found.frequency for found in drives}) > 1:
            yield f"{prefix}regimes", regime_map(drives, scales, title)
    if len(cases) > 1 and (figure := trends(file, cases)):
        yield "sweep", figure


def response_figures(response: Response) -> Figures:
    yield "spectrum", spectrum(asdict(rows.samples_of(response, UNSCALED)), [], UNSCALED, "")


def driven_figures(found: Driven) -> Figures:
    yield "s-curve", s_curves([found], UNSCALED, "")
