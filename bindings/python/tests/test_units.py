"""Conversions between units, against UDUNITS."""

import itertools

import cf_units
import pytest
import sambridge

GROUPS = [
    "m3/s, m3 s-1, m^3/h, L/s, l/min, mL/d, m**3/s, ft3/s, m3.s-1, liters per second, m³/s",
    "degC, K, degF, celsius, °C, mK, degR, degree_Celsius, kelvin",
    "N.m, N*m, J, kJ, kW h, MW.h, Btu, eV, kg m2 s-2, kg.m2/s2, lbf ft",
    "mm/d, m/s, m s-1, km/h, knot, mi/h, in/h, mm/day, cm/week, 1e-3 m/s",
    "Pa, hPa, bar, mbar, atm, psi, N/m2, kg/m/s2, Torr, mmHg",
    "W/(m2.K), W m-2 K-1, kW/m2/K, Btu/(h ft2 degR)",
    "t/hectare, kg/m2, g m-2, g/cm2, lb/ft2",
    "1, %, percent, ppm, ppb, g/kg, m/m",
    "s, ms, us, min, h, hr, d, day, week, hours",
    "rad, degree, mrad",
    "V, mV, W/A, ohm A, J/C",
    "mol/L, mmol/m3, umol/mL",
]
UNITS = [group.split(", ") for group in GROUPS]


class Source(sambridge.Stepped):
    dt = 1

    def __init__(self, unit):
        self.outputs = {"out": sambridge.Port(float, unit)}

    def step(self, t, dt, inputs):
        return {"out": 12.5}


def converted(source, target):
    top = sambridge.Coupled(outputs={"out": sambridge.Port(float, target)})
    with sambridge.Simulation(top.add("s", Source(source)).couple("s.out", "out")) as simulation:
        return simulation.run_until(1)[0].value


@pytest.mark.parametrize("units", UNITS, ids=lambda units: units[0])
def test_units_of_one_dimension_convert_as_in_udunits(units):
    for source, target in itertools.permutations(units, 2):
        # UDUNITS has a few of its constants to seven digits.
        rough = {source, target} & {"eV", "psi", "mmHg", "Torr", "lbf ft"}
        expected = cf_units.Unit(source).convert(12.5, target)
        assert converted(source, target) == pytest.approx(expected, 1e-6 if rough else 1e-12, 0), (
            source,
            target,
        )


def test_units_of_different_dimensions_are_refused():
    for source, target in itertools.permutations([units[0] for units in UNITS], 2):
        # There, an angle is a plain number.
        assert {source, target} == {"1", "rad"} or not cf_units.Unit(source).is_convertible(target)
        with pytest.raises(sambridge.Error, match="they differ in dimension"):
            converted(source, target)


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("C", "K", "degrees are written `degC`"),
        ("rad/s", "Hz", "they differ in dimension"),
        ("kVA", "kW", "they differ in dimension"),
        ("gal", "L", "`gal` is not a unit"),
        ("W/m2K", "W/(m2.K)", "it needs brackets"),
        ("m^0.5", "1", "cannot be read"),
        ("((km^24)^24)^24", "m", "too large"),
    ],
)
def test_a_unit_that_could_mislead_is_refused(source, target, cause):
    with pytest.raises(sambridge.Error, match=cause):
        converted(source, target)
    assert converted(source, source) == 12.5


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("year", "d", 365.25),
        ("t/ha/a", "kg/ha/month", 1000 / 12),
        ("kWh", "MJ", 3.6),
        ("rpm", "deg/s", 6),
    ],
)
def test_the_units_that_udunits_lacks_or_defines_otherwise(source, target, factor):
    assert converted(source, target) == pytest.approx(12.5 * factor, 1e-15)
