"""Hold the amplitude equations and slow drain against the field, in about three minutes."""

import tempfile
from collections.abc import Callable, Sequence

import numpy as np

import parnlcme as pn

MIXTURES = {
    "two modes, even (1, 3)": (pn.EvenDefect(1, 3), [0.2, 0.1]),
    "three modes, odd (1, 1, 2)": (pn.OddDefect(1, 1, 2), [0.1, 0.1, 0.2]),
    "five modes, odd (-1, 0.9, 3)": (pn.OddDefect(-1, 0.9, 3), [0.1, 0.1, 0.1, 0.1, 0.2]),
}
# The defect, the number of its mode, its norm, the sizes of the perturbation, and the time.
DRAINS = {
    "even (2, 2.05575)": (pn.EvenDefect(2, 2.05575), 1, 0.84, [0.03, 0.06, 0.11, 0.16], 4000.0),
    "odd (1, 1, 1)": (pn.OddDefect(1, 1, 1), 0, 0.8, [0.02], 1000.0),
}


def mean(values: np.ndarray) -> np.ndarray:
    """Under a smooth window, which averages the beats away."""
    return np.average(values, axis=0, weights=np.sin(np.linspace(0, np.pi, len(values))) ** 4)


def mixture(modes: Sequence[pn.LinearMode], norms: np.ndarray) -> Callable:
    return lambda z: sum(norm * mode.fields(z) for mode, norm in zip(modes, norms, strict=True))


def compare_mixtures(end: float = 30_000.0) -> None:
    print("| Mixture | Intensity | Changes in the field | Ours | Difference | Estimate |")
    for name, (defect, norms) in MIXTURES.items():
        for scaled in (np.array(norms), np.array(norms) / 2):
            start, whole = mixture(pn.linear_modes(defect), scaled), scaled @ scaled
            runs = [
                pn.simulate(defect, start, end, model=model, sample_interval=7.3, progress=False)
                for model in ("field", "amplitudes")
            ]
            powers = [np.abs(run.series["projection"]) ** 2 / whole for run in runs]
            field, ours = (mean(power[-len(power) // 10 :]) - power[0] for power in powers)
            print(
                f"| {name} | {whole:.4g} | {field.round(5)} | {ours.round(5)} | "
                f"{np.abs(ours - field).sum():.1e} | {runs[1].model_error:.1e} |",
                flush=True,
            )


def compare_drains() -> None:
    print("| Defect | Gamma | Size | Its r.m.s. | Gamma in the field |")
    for name, (defect, index, norm, sizes, end) in DRAINS.items():
        wave = pn.nonlinear_mode(pn.linear_modes(defect)[index], norm)
        (drain,) = pn.slow_drain(wave, pn.spectrum(wave))
        for size in sizes:
            rms, gamma = simulated_gamma(wave, drain.beta, size, end)
            print(f"| {name} | {drain.gamma:.4g} | {size} | {rms:.4f} | {gamma:.4g} |", flush=True)


def simulated_gamma(
    wave: pn.NonlinearMode, beta: float, size: float, end: float
) -> tuple[float, float]:
    """The r.m.s. amplitude, and Gamma from 1 / a^2 = constant - 2 Gamma T."""
    job = {
        "study": "simulation",
        "defect": wave.defect.describe(),
        "time": {"end": end, "sample_interval": 0.5, "snapshot_interval": end},
        "member": [
            {
                "mode": {"near_frequency": wave.linear.frequency, "norm": wave.norm},
                "perturbation": {"kind": "eigenfunction", "near_beta": beta, "size": size},
            }
        ],
    }
    with tempfile.TemporaryDirectory() as folder, pn.run(job, output=f"{folder}/drain.h5") as run:
        series = run.series(0, "time", "deviation")
    halves = np.array_split(np.column_stack([series["time"], series["deviation"] ** 2]), 2)
    (early, first), (late, second) = map(mean, halves)
    return first**0.5, (1 / first - 1 / second) / (2 * (late - early))


if __name__ == "__main__":
    compare_drains()
    compare_mixtures()
