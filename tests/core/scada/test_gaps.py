"""Gaps that the whole farm shares."""

import numpy as np
import pytest

from tests.core.life.farms import assess, codes, life_of, site, yearly

SCADA = site(days=30)
DAMAGE = yearly(SCADA["wind_speed_std"] ** 4, 0.04)


@pytest.mark.parametrize(
    ("kept", "warned"), [(SCADA["wind_speed"] < 13, True), (np.arange(len(SCADA)) % 50 > 5, False)]
)
def test_a_record_that_lacks_its_storms_is_named_and_widened(kept, warned):
    results = assess(SCADA[kept], DAMAGE[kept], extrapolation={"draws": 200})
    life = life_of(results)
    assert ("scada-gaps-in-strong-wind" in codes(results)) == warned
    assert (life["annual_damage_p95"] > 1.1 * life["annual_damage"]) == warned
