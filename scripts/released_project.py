"""Make the project that later releases must open whole: tests/projects/format-N. It is synthetic.

Run this once for each format. A folder that has been released is never made again.
"""

import json
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.support.field_errors import faulty_table
from tests.support.released import snapshot
from tests.support.surveys import write_table
from tests.support.volume import four_holes, velocity
from tuitomo import command, sample_folder
from tuitomo.formats import ramac
from tuitomo.formats.options import ReadOptions
from tuitomo.store.manifest import FORMAT
from tuitomo.store.project import Project
from tuitomo.survey.errors import Cancelled
from tuitomo.survey.picks import Pick, Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.settings import set_window
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.inversion.starts import keep_drawn

STEPS = """
import P @/lens.rad --tx-hole $/B1.xyz --rx-hole $/B2.xyz --air-before $/air-before.rad --air-after $/air-after.rad
    --air-distance 3
import P @/again.rad --tx-hole B1 --rx-hole B2 --t0 12.6
import P @/later.rad --tx-hole B1 --rx-hole B2 --t0 12.5
import P @/again.rad --tx-hole B1 --rx-hole B2 --t0 12.5 --mode vrp --name vrp --tx-offset 0
import P @/four.csv
pick P lens again later
merge P lens again
gather P later --drift 0.1 --time-factor 1.001 --sd-factor 1.2
hole P B3 --x 9 --length 12 --azimuth 80 --inclination 4 --stick-up 0.3
hole P B2 --velocity-log @/velocity.con --attenuation-log @/attenuation.con
prune P lens --tx-stations 0.5 --min-angle -58 --max-angle 58 --min-snr 2 --min-velocity 0.05 --max-velocity 0.2
prune P four --rx-every 2 --tx-every 1 --rx-stations 1 --min-elevation -11.8 --max-elevation 0
correct P later --tx-shifts 0.5=0.1 --rx-shifts 0.5=-0.1 --tx-width 0.1 --rx-width 0.1 --points 5 --antenna 60=0.01
    --move-points
panel P section --members lens --cell 1 --cell-height 1.5 --air --surface 0 --left -0.5 --right 6.5
constrain P section --x 3 --z -2 --velocity 0.1 --sd 0.005
constrain P section --x 3 --z -6 --attenuation 0.5 --attenuation-sd 0.1
panel P whole --members section --cell 1.5 --bottom -13.5 --top 0
panel P volume --members four --volume --cell 2
invert P section --simulations 3
invert P whole --method lsqr --start 0.1:0.09
invert P lens --method bayes --cell 1.5
invert P lens --method sirt --cell 1.5 --rays-of run-3
invert P lens --method adjoint --cell 1.5 --source-shifts --prior run-3 --anisotropy elliptical --iterations 6
invert P lens --cell 1.5 --anisotropy tilted --simulations 2
covariance P volume
invert P volume --simulations 2
covariance P lens --structure matern,6,2,10,0.5,1.5 --structure spherical,1,,,0.1 --picked-sd --fit none
    --bin 50 --fraction 0.9 --any-shape
invert P lens --cell 1.5
invert P lens --update run-8
amplitudes P later --lead 4 --keep-clipped --spreading cylindrical --pattern dipole --paths straight --transform s
    --band-low 50 --band-high 150 --loading 1.2 --each-source --reduction centroid --source-frequency 120
    --centre-frequency 100
amplitudes P lens --weakest 5 --snr-weights --length 30
invert P section --property attenuation --simulations 2
invert P lens --property conductivity --method lsqr
import P @/faulty.csv
invert P faulty --cell 1 --error-priors time-zero=4,drift=4,lean=1,angle=3
adopt P
timelapse P lens later --zone 0:6:-12:-3
petrophysics P --law crim --porosity 0.3 --agent 0.02,70,2 --rock carbonate --matrix-permittivity 7 --fluid brine
    --archie-a 0.7 --archie-m 1.8 --frequency 90 --depolarisation 0.3 --density 2000
import P @/shots --name shots
pick P shots --slowest 500 --low-cut 100
pick P shots --wave s
invert P shots-S --cell 3
invert P lens --method fwi --cell 0.5 --iterations 2
"""


def write_inputs(folder: Path) -> None:
    """Every third station of the samples, to keep it small."""
    lens = "synthetic-lens/synthetic-lens.rad"
    later = "synthetic-injection/day-30.rad"
    for name, source, fans in (
        ("lens", lens, range(0, 24, 3)),
        ("again", lens, [3]),
        ("later", later, range(0, 24, 3)),
    ):
        whole = ramac.read(sample_folder() / source, ReadOptions())
        rows = (24 * np.array(fans)[:, None] + np.arange(0, 24, 3)).ravel()
        parts = {key: getattr(whole, key)[rows] for key in ("samples", "tx_depth", "rx_depth")}
        header = {key: value for key, value in whole.header.items() if key not in ("LAST TRACE", "DISTANCE INTERVAL")}
        ramac.write(folder / f"{name}.rad", replace(whole, **parts, header=header))
    (folder / "shots").mkdir()
    for number in range(9, 13):
        shutil.copy(sample_folder() / f"synthetic-seismic/shots/{number}.dat", folder / "shots")
    tx, rx = four_holes(3)
    write_table(folder / "four.csv", tx, rx, np.linalg.norm(rx - tx, axis=1) / velocity((tx + rx) / 2), 0.2)
    faulty = faulty_table(0, ("time-zero", "drift", "tilted-hole", "steep-rays-early", "station-delays"))
    write_table(folder / "faulty.csv", faulty.tx[::3], faulty.rx[::3], faulty.time[::3])
    (folder / "velocity.con").write_text("4 0.1 0.0001\n8 0.1 0.0001\n")
    (folder / "attenuation.con").write_text("4 0.3 0.01\n")


class Stopping(Progress):
    def show(self, message: str, fraction: float | None) -> None:
        if "Iteration 2" in message:
            raise Cancelled


def make(site: Path, inputs: Path) -> None:
    for line in STEPS.replace("\n    ", " ").strip().splitlines():
        places = {"P": site, "@": inputs, "$": sample_folder() / "synthetic-lens"}
        command(*(str(places[word[0]]) + word[1:] if word[0] in places else word for word in line.split()))
    project = Project(site)
    subject = InversionInput.of(project, ["section"], None, Progress())
    keep_drawn(project, subject, np.full(subject.layout.air.shape, 1e8))
    set_window(project, "vrp", 9, (60e-9, 95e-9))
    try:
        invert(project, ["section"], InvertSettings(start="drawn"), Stopping(), keep_cancelled=True)
    except Cancelled:
        project.mark("Pick", "vrp", 1, Pick(Status.MANUAL, 70e-9, 1e-9))  # these stay in the journal alone
        project.mark("Dead", "vrp", 2, Pick(Status.DEAD))
        project.mark("Pick", "vrp", 3, Pick(Status.MANUAL, 75e-9, 1e-9))
        project.undo()
    (site / ".lock").unlink()


if __name__ == "__main__":
    target = Path(f"tests/projects/format-{FORMAT}")
    if target.exists():
        sys.exit(f"{target} is there already")
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(Path(scratch))
        make(Path(scratch, "site"), Path(scratch))
        shutil.copytree(Path(scratch, "site"), target)
        target.with_suffix(".json").write_text(json.dumps(snapshot(target), indent=1) + "\n")
