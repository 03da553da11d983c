"""The settings of the economics study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fleetlife.settings.fields import Listed, Name, NotNegative, Positive, Section, Share

Part = Literal["blades", "gearbox", "generator"]
Years = Annotated[int, Field(ge=1, le=50)]
Rate = Annotated[float, Field(ge=0, lt=1)]


class Scenario(Section):
    """Costs and losses. The defaults are Rubert 2018's central figures for the UK, in pounds."""

    capex_per_kw: NotNegative = 1600
    """The original investment."""
    fixed_om_per_mw: NotNegative = 30_192
    """Fixed operation and maintenance in a year."""
    insurance_per_mw: NotNegative = 2226
    """Insurance in a year."""
    connection_per_mw: NotNegative = 3810
    """Grid charges in a year."""
    variable_om_per_mwh: NotNegative = 5.1
    """Variable operation and maintenance."""
    inspection: NotNegative = 2150
    """Each turbine's inspection, every five years."""
    loads_analysis: NotNegative = 3500
    """Each turbine's loads analysis; a repeat costs half."""
    operations_analysis: NotNegative = 10_000
    """The farm's operations analysis; a repeat costs half."""
    administration: NotNegative = 0
    """The farm's one-off administration."""
    blades_per_mw: NotNegative = 238_560
    """A set of blades."""
    gearbox_per_mw: NotNegative = 147_225.6
    """A gearbox."""
    generator_per_mw: NotNegative = 93_378.9
    """A generator."""
    crane_mobilisation: NotNegative = 7500
    """Bringing a crane to the farm."""
    crane_day: NotNegative = 810
    """A day of the crane."""
    labour_hour: NotNegative = 58
    """An hour of labour."""
    discount_rate: Rate = 0.1
    """Discount rate."""
    wake_loss: Rate = 0.1
    """Share of gross yield lost in wakes."""
    availability: Annotated[float, Field(gt=0, le=1)] = 0.95
    """Availability."""


class YieldModel(Section):
    """A turbine's gross yield from its rotor and the wind."""

    rotor_radius_m: Positive
    """Rotor radius."""
    mean_wind_m_s: Annotated[float, Field(ge=3, le=15)]
    """Mean wind at the hub."""
    weibull_shape: Annotated[float, Field(ge=1, le=10)] = 2
    """Its Weibull shape."""
    power_coefficient: Annotated[float, Field(gt=0, le=0.593)] = 0.44
    """Share of the wind's power that is taken below rated."""
    turbulence: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    """Turbulence intensity."""


class TowerRepair(Section):
    """Work that buys fatigue life, such as grinding or peening welds."""

    cost: NotNegative
    """For one turbine."""
    adds_years: Positive
    """The life that it adds."""


class Economics(Section):
    """The cost of energy of a life extension, and the decision for each turbine."""

    threshold: Annotated[tuple[NotNegative, ...], Listed, Field(min_length=1)]
    """The price of a MWh that costs must stay under; or one for each year, the last repeating."""
    currency: Name = "GBP"
    """A label. Nothing is converted."""
    turbines: Annotated[int, Field(ge=1)] | None = None
    """Their number; by default those in SCADA."""
    rated_mw: Annotated[float, Field(gt=0, le=30)] | None = None
    """Each one's rating; by default from SCADA."""
    gross_mwh_per_turbine: Positive | None = None
    """Yield before losses. Without it or yield_model, SCADA's measured yield is used."""
    yield_model: YieldModel | None = None
    """A modelled gross yield."""
    extension_years: Annotated[tuple[Years, ...], Listed, Field(min_length=1)] = (5, 10, 15)
    """The extensions to cost."""
    degradation: Rate = 0
    """Yearly loss of yield."""
    inflation: Rate = 0
    """Yearly rise of inflating_share of the running costs."""
    inflating_share: Share = 0.296
    """The share of running costs that inflates."""
    equity_share: Share = 1
    """The share of a retrofit paid at once; the rest is a loan over the extension."""
    loan_rate: Rate = 0.035
    """The loan's interest."""
    central: Scenario = Scenario()
    """The expected costs and losses."""
    optimistic: Scenario | None = None
    """Keys that differ from the optimistic case derived from central."""
    pessimistic: Scenario | None = None
    """Keys that differ from the pessimistic case derived from central."""
    repairs: dict[Name, Annotated[tuple[Part, ...], Listed]] = {}
    """The parts that a turbine must have replaced to run on: blades, gearbox or generator."""
    tower_repair: TowerRepair | None = None
    """An option for turbines short of fatigue life."""
    life_confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.9
    """No extension is advised that the turbine is less likely than this to last."""

    @model_validator(mode="after")
    def _one_yield(self) -> Self:
        if self.gross_mwh_per_turbine and self.yield_model:
            raise ValueError("give gross_mwh_per_turbine or yield_model, not both.")
        return self
