"""The long-term rate and the past, with and without a reference wind.

python -m tests.benchmarks.long_term climates [CASES]
python -m tests.benchmarks.long_term la-haute-borne FOLDER
python -m tests.benchmarks.long_term demo-weather [SEEDS]
python -m tests.benchmarks.long_term cost
"""

import logging
import sys
import time

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fleetlife
from fleetlife.demo.farm import Farm, simulate_weather, wind_at
from fleetlife.demo.long_term import _past, reference_wind
from fleetlife.leader.hindcast import CELLS, cell_of, relate
from tests.simulated_farms import narrow_band

YEARS = 20
TRIALS = (12, "reference"), (6, "reference"), (3, "reference"), (12, "record")
FIRST = pd.Timestamp("2004-01-01")


def noise(random, size, hours):
    memory = np.exp(-1 / hours)
    start = [memory * random.standard_normal()]
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.standard_normal(size), zi=start)[
        0
    ]


def climate(seed, kind="smooth", years=2 * YEARS):
    """Hourly wind, its deviation and its damage on site, and a reference for the first half.

    The wind is the demo's, with a factor of 4 % on each year. Turbulence changes with the air's
    stability and the season. The reference is 20 % weaker, and its errors last hours and days.
    Smooth damage is the fourth power of the mean deviation at each speed. Gusty damage is that of
    the simulated farms, about the fifth power of the hour's own deviation.
    """
    random, size = np.random.default_rng([seed, 15]), years * 8766
    hour = np.arange(size)
    season = np.cos(2 * np.pi * hour / 8766)
    factor = (1 + 0.15 * season) * np.exp(0.04 * random.standard_normal(years))[hour // 8766]
    wind = factor * (-4 - 1.5j + 5 * (noise(random, size, 29) + 1j * noise(random, size, 29)))
    errors = sum(
        spread * unit * noise(random, size, hours)
        for spread, hours in ((1.95, 4), (1.05, 48))
        for unit in (1, 1j)
    )
    seen, speed = 0.8 * (wind + errors), np.abs(wind) + 0.2
    deviation = 0.12 * (0.75 * speed + 3.8) * np.exp(0.2 * noise(random, size, 7) - 0.03 * season)
    damage = narrow_band(deviation * np.hypot(0.7 * np.minimum(speed, 11.5), 0.08 * speed))
    damage = {"gusty": damage, "smooth": (0.75 * speed + 3.8) ** 4}[kind]
    stamps = FIRST + pd.to_timedelta(hour, "h")
    on_site = pd.DataFrame({"time": stamps, "wind_speed": speed, "wind_speed_std": deviation})
    reference = pd.DataFrame(
        {"time": stamps + pd.Timedelta("30min"), "u": -seen.real, "v": -seen.imag}
    )
    return on_site.assign(damage=damage * 0.025 / 52_596 / damage.mean()), reference[: size // 2]


def in_windows(hours, random):
    """Six windows for each hour, with the scatter of a 10-minute sample."""
    rows = hours.loc[hours.index.repeat(6)].reset_index(drop=True).assign(turbine="T01")
    rows["time"] += pd.to_timedelta(rows.index % 6 * 10, "min")
    for name, spread in (("wind_speed", 0.03), ("wind_speed_std", 0.08), ("damage", 0.4)):
        rows[name] *= np.exp(spread * random.standard_normal(len(rows)) - spread**2 / 2)
    return rows


def assessed(rows, **life):
    """The results for one turbine that has strain throughout its SCADA record."""
    damage, scada = rows[["time", "turbine", "damage"]], rows.drop(columns="damage")
    return fleetlife.extrapolate(damage, scada, life=life, extrapolation={"draws": 1000})


def climate_case(seed, kind, trials=TRIALS):
    """The record ends within the twentieth year. The truth is the 40 years' own damage."""
    hours, reference = climate(seed, kind)
    random = np.random.default_rng([seed, 16])
    end = YEARS * 8766 - 24 * random.integers(365)
    end -= end % 24
    total = np.cumsum(6 * hours["damage"].to_numpy())
    rate, past = total[-1] / 2 / YEARS, total[end - 1]
    # The life is shortened so that it ends within the simulated years.
    whole_life = np.searchsorted(total, 0.8) / 8766
    for length, route in trials:
        life = {"commissioned": str(FIRST.date()), "design_fatigue_factor": 1.25}
        life |= {"reference_wind": reference} if route == "reference" else {}
        results = assessed(in_windows(hours[end - length * 730 : end], random), **life)
        row, lags = results.tables["life"].iloc[0], results.tables.get("reference_lags")
        low, high = row[["remaining_years_p05", "remaining_years_p95"]] + end / 8766
        yield {
            "damage": kind,
            "months": length,
            "route": route,
            "rate": row["long_term_annual_damage"] / rate - 1,
            "rate_20": row["long_term_annual_damage"] * YEARS / total[YEARS * 8766 - 1] - 1,
            "past": row["consumed_damage"] / past - 1,
            "held": low <= whole_life <= high,
            "width": (high - low) / whole_life,
            "correlation": np.nan if lags is None else lags["correlation"].iloc[-1],
            "findings": results.findings["code"].str.match("reference-(lag|trend|corr)").any(),
        }


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def climates(cases=100, first_seed=0):
    seeds = range(int(first_seed), int(first_seed) + int(cases))
    rows = pd.DataFrame(
        row for seed in seeds for kind in ("smooth", "gusty") for row in climate_case(seed, kind)
    )
    summary = dict.fromkeys(["rate", "rate_20", "past"], rms)
    summary |= dict.fromkeys(["held", "width", "correlation", "findings"], "mean")
    return rows.groupby(["damage", "route", "months"]).agg(summary)


def la_haute_borne_rows(folder, offsets=False):
    """Each turbine's wind with two made-up damages, and ERA5.

    Smooth damage follows the mean wind, and gusty damage the deviation of an hour's six means.
    """
    scada = pd.read_csv(f"{folder}/la-haute-borne-data-2014-2015.csv.gz", usecols=[0, 1, 4])
    scada.columns = ["turbine", "time", "wind_speed"]
    stamps = scada["time"] if offsets else scada["time"].str[:19]
    scada["time"] = pd.to_datetime(stamps, utc=True, format="ISO8601").dt.tz_localize(None)
    scada = scada.dropna().drop_duplicates(["turbine", "time"])
    wind = scada["wind_speed"]
    gusts = wind.groupby([scada["turbine"], scada["time"].dt.floor("h")]).transform("std")
    damages = {"smooth": (0.75 * wind + 3.8) ** 4, "gusty": (0.1 * wind + gusts) ** 4}
    scada = scada.assign(**{name: 4e-7 * own / own.mean() for name, own in damages.items()})
    return scada.dropna(), pd.read_csv(f"{folder}/era5.csv.gz")


def la_haute_borne(folder):
    """The error of one year's damage from the other year alone, for each turbine as a leader."""
    (scada, era5), rows = la_haute_borne_rows(folder), []
    for (turbine, year), own in scada.groupby(["turbine", scada["time"].dt.year]):
        if (other := 4029 - year) not in (2014, 2015):
            continue
        target = scada[(scada["turbine"] == turbine) & (scada["time"].dt.year == other)]
        for kind in ("smooth", "gusty"):
            given = own[["time", "turbine", "wind_speed"]].assign(damage=own[kind])
            tables = assessed(given, commissioned="2009-01-01", reference_wind=era5).tables
            plain = assessed(given, commissioned="2009-01-01").tables["life"]
            estimates = {
                "with": tables["hindcast"].set_index("year")["annual_damage"][other],
                "without": plain["long_term_annual_damage"][0],
            }
            errors = {k: v / (52_596 * target[kind].mean()) - 1 for k, v in estimates.items()}
            rows.append({"damage": kind, "predicted": other, **errors})
    return pd.DataFrame(rows).groupby(["damage", "predicted"]).agg(["mean", "min", "max"])


def cost(turbines=100):
    """Seconds of CPU for a year of so many turbines, with and without 30 years of reference."""
    from tests.simulated_farms import SIGNALS, damage_table, scada_table, simulate

    farm = Farm(days=365, turbines=int(turbines))
    simulated = simulate(farm)
    frames = damage_table(farm, simulated, signals=SIGNALS), scada_table(farm, simulated)
    reference = climate(0, years=60)[1]
    reference["time"] -= pd.Timedelta(days=3287)
    seconds = {}
    fleetlife.extrapolate(*(own[own["time"] < "2024-01-20"] for own in frames))  # Compiles.
    for name, keys in (("without", {}), ("with", {"reference_wind": reference})):
        start = time.process_time()
        fleetlife.extrapolate(*frames, life={"commissioned": "2005-01-01"} | keys)
        seconds[name] = time.process_time() - start
    return pd.Series(seconds)


def demo_weather(seeds=60):
    """The error of the rate from a year and the reference, in the demo's weather on many seeds.

    Damage is a closed form of wind, turbulence and direction, so that its long-term mean is known.
    """

    def damage(farm, turbine, weather, random):
        wind, sigma = wind_at(farm, turbine, weather, random)
        facing = 0.15 + np.cos(weather.direction - np.radians(70)) ** 4
        return sigma**4.5 * np.interp(wind, [3, 4, 11, 14, 25], [0, 0.05, 1, 0.5, 0.25]) * facing

    errors, turbines = [], {"front row": 0, "waked": 5}
    for farm in (Farm(366, seed=seed) for seed in range(int(seeds))):
        year, past = simulate_weather(farm.random(0), farm.windows), _past(farm).take(np.s_[::3])
        recorded = np.array([damage(farm, k, year, farm.random(1, k)) for k in turbines.values()])
        true = [damage(farm, k, past, farm.random(8, k)).mean() for k in turbines.values()]
        speed, direction = reference_wind(farm)[["wind_speed", "direction"]].to_numpy().T
        cell = cell_of(speed, speed.mean(), direction)
        relation = relate(farm.windows, np.repeat(cell[-366 * 24 :], 6), recorded)
        shares = np.bincount(cell, minlength=CELLS) / len(cell)
        errors.append(relation.in_long_term(shares) / true - 1)
    return pd.DataFrame(errors, columns=list(turbines)).agg(["mean", "std"])


if __name__ == "__main__":
    logging.disable()
    measures = {"climates": climates, "la-haute-borne": la_haute_borne, "cost": cost}
    measures["demo-weather"] = demo_weather
    print(measures[sys.argv[1]](*sys.argv[2:]).round(3).to_string())
