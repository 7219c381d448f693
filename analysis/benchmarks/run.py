"""Print each speed ratio, with both of its sides measured in this run, as a Markdown table."""

import argparse
import os
import tempfile
from pathlib import Path


def main() -> None:
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # before NumPy is imported
    import amplitude_speed
    import device_speed
    import element_speed
    import evans_speed
    import scheme_speed
    import stepping_speed
    import transmission_speed
    from job_speed import Bench
    from release_speed import Releases

    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        releases = Releases(Path(folder))
        groups = {
            "kernel": evans_speed.kernel_ratios,
            "spectrum": evans_speed.spectrum_ratios,
            "stepping": stepping_speed.stepping_ratios,
            "scheme": scheme_speed.scheme_ratios,
            "elements": element_speed.element_ratios,
            "device": device_speed.device_ratios,
            "transmission": transmission_speed.transmission_ratios,
            "amplitudes": amplitude_speed.amplitude_ratios,
            "release": releases.job_ratios,
            "compiler": stepping_speed.compiler_ratios,
            "start": bench.start_ratios,
            "ranks": bench.rank_ratios,
            "size": bench.size_ratios,
        }
        parser = argparse.ArgumentParser(description=__doc__)
        parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
        chosen = parser.parse_args().only
        print("| Work | Baseline | Ratio | Ours; the baseline |\n" + "| --- " * 4 + "|")
        for name in chosen:
            for ratio in groups[name]():
                print(ratio.row(), flush=True)
        print("", *bench.projection, sep="\n")


if __name__ == "__main__":
    main()
