"""The settings of a simulated radar survey."""

from typing import TYPE_CHECKING, Annotated, Literal

from tuitomo.workflow.common.settings import Settings, about

if TYPE_CHECKING:
    pass


class SimulateSettings(Settings, frozen=True, kw_only=True):
    """The survey, the model and the source of a simulation. See docs/simulator.md."""

    separation: Annotated[float, about("of the two vertical holes", "METRES", low=0.01)] = 5
    top: Annotated[float, about("the depth of the first station", "METRES")] = 1
    bottom: Annotated[float, about("the depth of the last station", "METRES")] = 10
    step: Annotated[float, about("between receivers", "METRES", low=0.01)] = 0.5
    tx_step: Annotated[float | None, about("between transmitters; else the same", "METRES", low=0.01)] = None
    frequency: Annotated[float, about("of the source", "MHZ", low=1, high=5000)] = 100
    velocity: Annotated[float, about("at that frequency", "M/NS", low=0.02, high=0.3)] = 0.1
    conductivity: Annotated[float, about("of the ground", "MS/M", low=0, high=1000)] = 2
    relaxation: Annotated[float, about("the ratio ε''/ε', which is 1/Q", "RATIO", low=0, high=0.5)] = 0
    relaxation_time: Annotated[float | None, about("of one Debye pole; else Q is constant", "NS", low=1e-3)] = None
    cole_cole: Annotated[
        str | None, about("in place of those four, a Cole-Cole law as ε0:ε∞:α:τ:σ, in ns and mS/m", "12:8.6:0.23:8.4:5")
    ] = None
    layers: Annotated[
        str | None,
        about("below that, each as top:velocity:conductivity:relaxation, or top:ε0:ε∞:α:τ:σ", "3:0.08:5 ..."),
    ] = None
    model: Annotated[str | None, about("velocities by cell, with the Tx hole at x = 0", "FILE")] = None
    random: Annotated[float, about("the sd of random changes of velocity", "PERCENT", low=0, high=30)] = 0
    correlation: Annotated[float, about("their correlation length", "METRES", low=1e-3)] = 1
    texture: Annotated[Literal["self-similar", "exponential", "gaussian"], about("their spectrum")] = "self-similar"
    air: Annotated[bool, about("put air above depth 0")] = False
    wavelet: Annotated[Literal["causal", "ricker"], about("a Ricker has no true onset")] = "causal"
    noise: Annotated[float, about("its sd, below the strongest sample", "DB", low=0, high=200)] = 70
    window: Annotated[float | None, about("the traces' length; else past the last arrival", "NS", low=1)] = None
    seed: Annotated[int, about("of the random model and the noise", "N", low=0)] = 0
    threads: Annotated[int | None, about("threads to use; all cores if not given", "N", low=1, high=1024)] = None
