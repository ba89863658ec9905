"""What `--help` leads with: the commands by task, and each one's examples and common flags."""

GROUPS = {
    "Start here": ("demo", "samples", "info", "qc", "quick", "report"),
    "In the field": ("plan", "watch", "simulate"),
    "From files to a tomogram, step by step": ("import", "pick", "invert", "show", "export"),
    "Holes, gathers and panels": ("hole", "gather", "prune", "correct", "merge", "panel", "constrain"),
    "How far to trust it": ("checkerboard", "compare", "anisotropy", "covariance", "adopt", "forward"),
    "Other properties": ("amplitudes", "q", "timelapse", "petrophysics", "saturation", "profile"),
    "The project": ("check", "undo", "redo", "rename", "remove", "copy"),
    "Automation": ("run", "recipe", "completion"),
}

_GEOMETRY = "--separation --tx-hole --rx-hole --tx-depths --rx-depths --t0 --air-before --air-after --air-distance"
_INVERSION = "--method --cell --anisotropy --property --model --picks --png"
# Of a command with many flags, `--help` shows only these, and `--help-all` the rest.
COMMON_FLAGS = {
    "quick": f"--project {_GEOMETRY} --time-unit {_INVERSION}",
    "qc": f"{_GEOMETRY} --view",
    "report": f"--out --comment {_GEOMETRY}",
    "watch": f"--interval {_GEOMETRY}",
    "import": f"{_GEOMETRY} --time-unit --depth --name --preview",
    "invert": f"{_INVERSION} --like --simulations",
    "amplitudes": "--tau --reduction --transform --lead --length --spreading --pattern --paths",
    "q": "--out --band-low --band-high --loading --lead --length",
}

EXAMPLES = {
    "demo": ["", "my-demo"],
    "samples": [""],
    "info": ["line.rad", "site"],
    "qc": ["line.rad --separation 4.5 --t0 12", "site"],
    "quick": [
        "times.csv --model model.csv",
        "line.rad --separation 4.5 --t0 12 --project site",
        "shots --tx-hole A.xyz --rx-hole B.xyz --png section.pdf",
    ],
    "report": ["site --out report.html"],
    "plan": ["--separation 5 --bottom 20 --frequency 100 --attenuation 0.5", "site line"],
    "watch": ["incoming --separation 4.5"],
    "simulate": ["trial.rad --separation 6"],
    "import": ["site line.rad --tx-hole A.xyz --rx-hole B.xyz --t0 12", "site database.mat"],
    "pick": ["site", "site line --from picks.txt"],
    "invert": ["site", "site --method lsqr --cell 0.25", "site --method fwi"],
    "show": ["site", "site model --contours --smooth --png section.svg"],
    "export": ["site --model model.vtk --picks picks.csv"],
    "hole": ["site A --x 10 --length 30", "site B --deviation survey.csv"],
    "gather": ["site line --t0 12.4"],
    "prune": ["site line --max-angle 50 --min-angle -50"],
    "correct": ["site line --tx-shifts 6.3=4"],
    "merge": ["site line line-again"],
    "panel": ["site AB --members line --cell 0.25"],
    "constrain": ["site AB --x 2 --z -5 --velocity 0.08"],
    "checkerboard": ["site --size 1.5"],
    "compare": ["site run-1 run-2"],
    "anisotropy": ["site"],
    "covariance": ["site"],
    "adopt": ["site"],
    "forward": ["model.csv times.csv --out modelled.csv"],
    "amplitudes": ["site --tau tau.csv"],
    "q": ["site --out q.csv"],
    "timelapse": ["site before after"],
    "petrophysics": ["site water"],
    "profile": ["site", "site line --max-offset 0.3 --spreading", "--cmp surface.hd --cmp-offsets 0.5:0.1:8"],
    "check": ["site"],
    "run": ["recipe.toml"],
    "recipe": ["site --out recipe.toml"],
    "completion": ["bash > ~/.local/share/bash-completion/completions/tuitomo", "zsh > ~/.zfunc/_tuitomo"],
}
