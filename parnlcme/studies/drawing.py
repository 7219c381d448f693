"""What all figures share."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.colors import hsv_to_rgb
from matplotlib.figure import Figure

from parnlcme.api.text import prefix_for
from parnlcme.model.units import Scales

# Okabe and Ito's colours, which survive colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS[:7]),
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "font.size": 9,
    "legend.fontsize": "small",
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
}


def colour(index: int) -> Any:
    """Past the first seven, hues a golden angle apart, so that none comes twice."""
    if index < 7:
        return COLOURS[index]
    return hsv_to_rgb((index * 0.618034 % 1, 0.9 - 0.3 * (index % 2), 0.5 + 0.17 * (index % 3)))


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook then shows it without pyplot."""
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def save(
    named: Iterable[tuple[str, Figure]], folder: Path, formats: Sequence[str]
) -> Iterator[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context(STYLE):
        for name, figure in named:
            for suffix in formats:
                path = folder / f"{name}.{suffix}"
                figure.savefig(path)
                yield path


def footnoted(figure: Figure, warning: str) -> Figure:
    figure.supxlabel(f"Warning: {warning}", color=COLOURS[1], size="small", wrap=True)
    return figure


def marked(figure: Figure, note: str) -> Figure:
    figure.text(0, 1, note, color=COLOURS[1], weight="bold", verticalalignment="top")
    return figure


def panels(
    columns: int = 1, rows: int = 1, title: str = "", size: tuple[float, float] = (4.4, 3.4)
) -> tuple[Figure, list[Axes]]:
    figure = _Figure((size[0] * columns, size[1] * rows + 0.2), layout="constrained")
    if title:
        figure.suptitle(title.replace("$", r"\$"), wrap=True)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def add_si_axis(axes: Axes, side: str, quantity: str, units: Mapping[str, float]) -> None:
    """A second scale on the top or right side, if the job has laboratory units."""
    if not units:
        return
    scales = Scales(**units)
    unit, scale = {
        "energy": ("J", scales.joules),
        "detuning": ("Hz", scales.hertz),
        "power": ("W", scales.watts),
        "distance": ("m", scales.metres),
        "time": ("s", scales.seconds),
    }[quantity]
    power = 2 if quantity == "energy" else 1  # that axis is the norm
    limits = axes.get_xlim() if side == "top" else axes.get_ylim()
    prefix, size = prefix_for(scale * max(map(abs, limits)) ** power)
    functions = (  # from the scaled axis to the SI one, and back
        lambda x: x * abs(x) ** (power - 1) * scale / size,
        lambda y: y * (abs(y) + 1e-300) ** (1 / power - 1) * (size / scale) ** (1 / power),
    )
    label = f"{quantity} ({prefix}{unit})"
    if side == "top":
        axes.secondary_xaxis("top", functions=functions).set_xlabel(label)
    else:
        axes.secondary_yaxis("right", functions=functions).set_ylabel(label)


def stride(count: int, most: int) -> int:
    """The smallest that picks at most ``most`` of ``count`` items."""
    return max(math.ceil(count / most), 1)
