"""The petrophysical model of the site: its rock, pore fluid and injected agent. A project keeps one."""

from typing import TYPE_CHECKING, Annotated, Literal

from msgspec.structs import asdict

from tuitomo.engine.petrophysics.laws import SPHERES
from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.store.records import RockRecord
from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.settings import Settings, about

if TYPE_CHECKING:
    from tuitomo.engine.petrophysics.saturation import Injection

SITE = "site"  # the key of the project's one record
# Conductivity (S/m), and relative permittivity and magnetic permeability. All but water are from the bh_tomo user's
# guide, 3.7.1.
FLUIDS = {
    "water": (0.05, 80.0, 1.0),
    "brine": (1.0, 76.0, 1.0),
    "oil": (0.001, 2.25, 1.0),
    "nanofluid": (0.01, 75.0, 3.0),
}
MATRIX_PERMITTIVITIES = {"sandstone": 4.65, "carbonate": 8.0}


class RockSettings(Settings, frozen=True, kw_only=True):
    """The mixing law for water content, and the properties of the rock and its fluids. See docs/petrophysics.md."""

    law: Annotated[Literal["topp", "crim", "hbs"], about("of water content; hbs is Hanai, Bruggeman and Sen's")] = (
        "topp"
    )
    rock: Annotated[Literal["sandstone", "carbonate"], about("gives a matrix permittivity of 4.65 or 8")] = "sandstone"
    matrix_permittivity: Annotated[
        float | None, about("of the grains; else the rock's", "RELATIVE", low=1, high=100)
    ] = None
    porosity: Annotated[
        float | None, about("if known; else the pores are full of the fluid", "0..1", low=1e-3, high=1)
    ] = None
    fluid: Annotated[str, about("in place: water, brine, oil, or S/m and permittivity", "NAME|SIGMA,EPS")] = "water"
    archie_a: Annotated[float, about("Archie's tortuosity factor", "A", low=0.01, high=100)] = 0.62
    archie_m: Annotated[float, about("Archie's cementation exponent", "M", low=0.5, high=10)] = 1.72
    depolarisation: Annotated[
        float | None, about("the exponent of hbs and of saturation; else 1/3, for spheres", "0..1", low=0.05, high=0.9)
    ] = None
    agent: Annotated[str, about("injected: nanofluid, or S/m, permittivity and permeability", "NAME|SIGMA,EPS,MU")] = (
        "nanofluid"
    )
    frequency: Annotated[float | None, about("of the wave; else that of the amplitudes", "MHZ", low=0.01, high=1e5)] = (
        None
    )
    density: Annotated[float | None, about("of the ground, for the elastic moduli", "KG/M3", low=100, high=2e4)] = None

    @classmethod
    def of(cls, project: Project) -> "RockSettings":
        """The project's present settings, or the defaults."""
        return cls(**asdict(project.rocks.get(SITE, RockRecord())))

    def matrix(self) -> float:
        """The relative permittivity of the grains: as given, or else that of the named rock."""
        return self.matrix_permittivity or MATRIX_PERMITTIVITIES[self.rock]

    def in_place(self) -> tuple[float, float]:
        """The pore fluid's conductivity in S/m, and its relative permittivity."""
        return _fluid(self.fluid, "fluid", 2)[:2]

    def words(self, saturation: bool) -> str:
        """The assumptions behind a map, as text: those of the `saturation`, or else those of the water content."""
        pores = f"porosity {self.porosity:g}" if self.porosity else "full pores"
        fluid = "" if saturation and self.porosity else f", fluid {self.fluid}"
        own = f"agent {self.agent}" if saturation else f"law {self.law}"
        if self.depolarisation and (saturation or self.law == "hbs"):
            own += f", depolarisation factor {self.depolarisation:g}"
        return f"grains of permittivity {self.matrix():g}, {pores}{fluid}, {own}"

    def check(self) -> None:
        """Refuse fluids that cannot be read, or a pore fluid with the permittivity of air or of the grains."""
        _fluid(self.agent, "agent", 3)
        if (permittivity := self.in_place()[1]) in (1, self.matrix()):
            raise InputError(
                f"A fluid of permittivity {permittivity:g} cannot be told from air or the grains", "Correct it"
            )

    def injection(self, frequency: float) -> "Injection":
        """The engine's model of the agent displacing the pore fluid, at this frequency in Hz."""
        from tuitomo.engine.petrophysics.saturation import Injection  # numba is slow to import

        archie = (self.archie_a, self.archie_m)
        agent = _fluid(self.agent, "agent", 3)
        return Injection(
            frequency, self.matrix(), archie, agent, self.porosity, self.in_place(), self.depolarisation or SPHERES
        )


def _fluid(text: str, role: str, count: int) -> tuple[float, float, float]:
    """A fluid's conductivity in S/m, and its relative permittivity and magnetic permeability.

    `text` is a preset's name or `count` numbers. With two, the permeability is 1.
    """
    if preset := FLUIDS.get(text.strip().lower()):
        return preset
    numbers = [parse_number(word.strip()) or 0 for word in text.replace(";", ",").split(",")]
    if len(numbers) != count or not all(0 < number < 1e6 for number in numbers) or numbers[1] < 1:
        wanted = ",".join(["SIGMA", "EPS", "MU"][:count])
        raise InputError(
            f"'{text}' is no {role}", f"Give {', '.join(FLUIDS)}, or {wanted}: S/m above 0, and relative values"
        )
    return numbers[0], numbers[1], (*numbers, 1.0)[2]


def set_rock(project: Project, settings: RockSettings) -> None:
    """Check these settings, and store them as the project's."""
    settings.check()
    record = RockRecord(**asdict(settings))
    project.commit("Set the rock and its fluids", rocks={SITE: None if record == RockRecord() else record})
