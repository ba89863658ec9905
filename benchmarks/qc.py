"""Faults planted at random places, in clean synthetic surveys and in t0302; and false alarms on the clean ones."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.block import SOURCE, velocity_error, write_block
from tests.support.faults import FAULTS, clean_survey, inspected, is_found, planted
from tests.support.field import SIX, flags, geometry_of, imported, t0302
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.records import CorrectionRecord
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.qc.corrections import with_corrections

FIRST_SEED = int(sys.argv[1]) if sys.argv[1:] else 2000  # the thresholds were chosen on seeds below 2000
CLEAN = 60
SYNTHETIC = 20
REAL = 8


def main() -> None:
    command = [sys.executable, "-m", "tuitomo", "qc", SIX / "t0302.rad", *flags(**geometry_of("t0302"))]
    seconds = []
    for _ in range(3):
        start, _ = time.perf_counter(), subprocess.run(command, capture_output=True, check=False)
        seconds.append(time.perf_counter() - start)
    print(f"qc on t0302: {np.median(seconds):.1f} s")

    surveys = [clean_survey(FIRST_SEED + seed) for seed in range(CLEAN)]
    baselines = [inspected(*survey) for survey in surveys]
    alarms = [(seed, finding.message) for seed, baseline in enumerate(baselines) for finding in baseline.findings]
    print(f"{len(alarms)} findings on {CLEAN} clean surveys", *alarms, sep="\n")

    timing = t0302().timing
    real = (
        read_file(SIX / "t0302.rad", ReadOptions())[1],
        Geometry(separation=2.85, t0=(timing.first + timing.last) * 5e8),
    )
    real_baseline = inspected(*real)
    totals = np.zeros(2)
    print(f"{'found and located':24}{'synthetic':>10}{'t0302':>8}")
    for fault in FAULTS:
        synthetic = sum(planted(*surveys[n], baselines[n], fault, FIRST_SEED + n)[0] for n in range(SYNTHETIC))
        field = sum(planted(*real, real_baseline, fault, FIRST_SEED + n)[0] for n in range(REAL))
        totals += synthetic, field
        print(f"{fault:24}{synthetic:7}/{SYNTHETIC}{field:6}/{REAL}", flush=True)
    print(f"{'all':24}{100 * totals[0] / SYNTHETIC / len(FAULTS):8.1f} %{100 * totals[1] / REAL / len(FAULTS):6.1f} %")

    for fault, how in (("angle_bias", {"antenna": 0.4}), ("air_wave", {"air": True})):
        found = sum(is_found(inspected(*clean_survey(FIRST_SEED + n, **how)), fault, None) for n in range(SYNTHETIC))
        print(f"{fault:24}{found:7}/{SYNTHETIC}")


def source_test(folder: Path) -> None:
    write_block(folder / "block.csv")
    gather = imported(folder / "block.csv")
    errors = (velocity_error(with_corrections(gather, CorrectionRecord(tx_width=width))) for width in (0, SOURCE))
    print("block with an extended source: {:.2%} as one point, {:.2%} as three".format(*errors))


if __name__ == "__main__":
    main()
    with tempfile.TemporaryDirectory() as scratch:
        source_test(Path(scratch))
