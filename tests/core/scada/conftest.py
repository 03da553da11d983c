import pytest

from tests.simulated_farms import simulate


@pytest.fixture
def scada(request):
    """Each turbine's columns, for the test module's FARM."""
    farm = request.module.FARM
    return {name: own.scada for name, own in zip(farm.names, simulate(farm), strict=True)}
