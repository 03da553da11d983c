import pytest

from fleetlife import InputError
from fleetlife.readers.table import Table
from fleetlife.settings.scada import Scada
from fleetlife.stages.ingest.scada_layout import table_layout

MEANS = ("wind_speed", "power", "yaw", "pitch", "rotor_speed", "temperature")
ALL = (*MEANS, "wind_speed_std", "power_std", "pitch_std", "rotor_speed_std")
VESTAS = (
    "Ambient WindSpeed Avg.|Grid Production Power Avg.|Nacelle Direction Avg.|Blades PitchAngle "
    "Avg.|Rotor RPM Avg.|Ambient Temp. Avg.|Ambient WindSpeed StdDev|Grid Production Power StdDev|"
    "Blades PitchAngle StdDev|Rotor RPM StdDev|Ambient WindSpeed Max.|Ambient WindSpeed Estimated "
    "Avg.|Grid Production PossiblePower Avg.|Nacelle Temp. Max.|Ambient WindDir Absolute Avg."
)
# Each vendor's names for so many of ALL, and then others that must be passed over.
VENDORS = [
    (VESTAS, 10),
    (
        "Amb_WindSpeed_Avg|Grd_Prod_Pwr_Avg|Nac_Direction_Avg|Blds_PitchAngle_Avg|Rtr_RPM_Avg|"
        "Amb_Temp_Avg|Amb_WindSpeed_Std|Grd_Prod_Pwr_Std|Blds_PitchAngle_Std|Rtr_RPM_Std|"
        "Amb_WindSpeed_Est_Avg|Gen_RPM_Avg|Nac_Temp_Avg|Grd_Prod_PsblePwr_Avg",
        10,
    ),
    (
        "wtc_AcWindSp_mean|wtc_ActPower_mean|wtc_NacelPos_mean|wtc_PitcPosA_mean|wtc_MainSRpm_mean|"
        "wtc_AmbieTmp_mean|wtc_AcWindSp_stddev|wtc_ActPower_stddev|wtc_PitcPosA_stddev|"
        "wtc_MainSRpm_stddev|wtc_PrWindSp_mean|wtc_YawPos_mean|wtc_PitcPosB_mean|wtc_ActPower_max",
        10,
    ),
    (
        "Wind Ø [m/s]|Leistung Ø [kW]|Gondelposition [°]|Blattwinkel Ø [°]|Drehzahl Ø [1/min]|"
        "Wind max. [m/s]|Leistung Verfügb. Wind Ø [kW]|Blindleistung Ø [kvar]",
        5,
    ),
    (
        "Wind Ø [m/s]|Power Ø [kW]|Nacelle position [°]|Blade angle Ø [°]|Rotation speed Ø [1/min]|"
        "Power Avail. wind. Ø [kW]|Power min. [kW]",
        5,
    ),
    (
        "WEC: ava. windspeed|WEC: ava. Power|WEC: ava. Nacel position including cable twisting|"
        "WEC: ava. blade angle A|WEC: ava. Rotation|WEC: max. windspeed|WEC: ava. reactive Power",
        5,
    ),
    ("mrwSmpVWi|mrwSmpP|mrwAbGoPos|prwSmpVWi|mrwSmpPwin", 3),
]


def layout(names, **columns):
    table = Table("a.csv", "text", dict.fromkeys(names, "number"), None)
    return table_layout(table, Scada(files=("a.csv",), columns=columns)).columns


@pytest.mark.parametrize(("names", "known"), VENDORS)
def test_vendors_names_long_and_wide(names, known):
    names = names.split("|")
    right = dict(zip(ALL[:known], names, strict=False))
    assert layout(names) == {"": right}
    turbines = ("WTG01", "WTG 02")
    assert layout([f"{turbine}_{name}" for turbine in turbines for name in names]) == {
        turbine: {q: f"{turbine}_{name}" for q, name in right.items()} for turbine in turbines
    }


@pytest.mark.parametrize("given", [{}, {"wind_speed": "Ambient WindSpeed Avg."}])
def test_vestas_numbers_its_columns(given):
    names = [f"WTG01_{name} ({number})" for number, name in enumerate(VESTAS.split("|"), 1)]
    assert layout(names, **given) == {"WTG01": dict(zip(ALL, names, strict=False))}


@pytest.mark.parametrize("turbines", [("T01", "T02"), ("WEC_1", "WEC_2"), ("Anna", "Berta")])
@pytest.mark.parametrize(
    "pattern", ["{t}_{q}_{s}", "{q}_{t}_{s}", "{q}_{s}_{t}", "{s}_{q}_{t}", "{s}.{t}.{q}"]
)
def test_no_turbine_is_made_of_part_of_a_name(pattern, turbines):
    def name(t, q, s):
        return pattern.format(t=t, q=q, s=s)

    others = ["max", "min", "spare", "2", "Sensor2", "80m", "count"]
    names = [name(t, "WindSpeed", s) for t in turbines for s in ("avg", "std", *others)]
    names += [name(t, q, "avg") for t in turbines for q in ("Power", "Wind_Direction")]
    names += ["Mast_WindSpeed", "Farm_WindSpeed", "Farm_Power", "Wind_Shear", "Buoy_WindSpeed"]
    assert layout([*names, "WindSpeed"]) == {
        t: {
            "wind_speed": name(t, "WindSpeed", "avg"),
            "wind_speed_std": name(t, "WindSpeed", "std"),
            "power": name(t, "Power", "avg"),
        }
        for t in turbines
    }


@pytest.mark.parametrize(
    "names",
    [
        ["wind_speed(1)", "wind_speed_std(1)"],
        ["Wind_Velocity", "Wind_Class"],
        ["WindSpeed_80m", "WindSpeed_60m"],
        ["Hub_WindSpeed", "Hub_Power"],
    ],
)
def test_names_without_a_turbine_are_refused(names):
    with pytest.raises(InputError, match=r"no wind speed|no names"):
        layout(names)


def test_two_anemometers_are_not_two_turbines():
    assert layout(["WindSpeed_1", "WindSpeed_2", "Power"]) == {"": {"power": "Power"}}
