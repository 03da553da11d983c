"""The frequency study in a job."""

import numpy as np
import pandas as pd
import pytest
from nptdms import TdmsFile
from scipy.signal import welch

from tests.farms import START, warned
from tests.stages.studies.simulated import (
    RATE_HZ,
    SAMPLES,
    WINDOWS,
    bending,
    study,
)


@pytest.mark.parametrize("drop", [0, 0.03])
def test_a_drop_in_frequency_is_not_hidden_by_the_rotor(tmp_path, run, drop):
    time = np.arange(SAMPLES) / RATE_HZ
    rotor = 8 * np.sin(2 * np.pi * 0.21 * time) + 8 * np.sin(2 * np.pi * 0.63 * time)
    stamps = pd.date_range(START, periods=WINDOWS, freq="10min")
    scada = {
        "time": stamps,
        "turbine": "T01",
        "ws": np.linspace(6, 12, WINDOWS),
        "power": 900,
        "rotor_speed": 12.6,
    }
    pd.DataFrame(scada).to_csv(tmp_path / "scada.csv", index=False)
    results = study(
        tmp_path,
        run,
        bending(0.27 * (1 - drop)) + rotor,
        {"frequency": {}},
        scada={"files": "scada.csv"},
    )
    row = results.tables["frequency"].iloc[0]
    assert row["recent_frequency_hz"] == pytest.approx(0.27 * (1 - drop), rel=0.005)
    assert row["alarm"] == bool(drop) == bool(warned(results, "frequency alarm"))


@pytest.mark.draws
def test_frequency_of_a_real_offshore_tower(public_data, tmp_path, run):
    path = public_data / "owi-lab-tdms/good_tdms_1.tdms"
    channels = [channel for group in TdmsFile.read(path).groups() for channel in group.channels()]
    frequency, power = welch(np.array([channel[:] for channel in channels]), 30, nperseg=6000)
    band = (frequency > 0.15) & (frequency < 0.7)
    leader = {"files": str(path), "accelerometers": [channel.name for channel in channels]}
    results = run(tmp_path, leaders={"T01": leader}, studies={"frequency": None})
    peak_hz = frequency[band][power.sum(axis=0)[band].argmax()]
    assert results.tables["frequency"]["frequency_hz"][0] == pytest.approx(peak_hz, abs=0.005)


@pytest.mark.parametrize("band_hz", [(0.1, 0.24), (0.31, 0.7)])
def test_the_slope_of_a_mode_beyond_the_band_is_no_frequency(tmp_path, run, band_hz):
    results = study(tmp_path, run, bending(), {"frequency": {"band_hz": list(band_hz)}})
    assert np.isnan(results.tables["frequency"]["frequency_hz"][0])
    assert warned(results, "no tower mode stands out")
