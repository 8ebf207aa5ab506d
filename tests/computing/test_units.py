import numpy as np
import pytest

from catalog.computing.units import conversion, product, same_unit
from catalog.sampling.sample import ParameterInfo


@pytest.mark.parametrize(
    "spellings",
    [
        "m/s|m s-1|m s**-1|m.s^-1|m s⁻¹|meter per second|metres/second",
        "°C|deg C|degC|ºC|℃|Celsius|degrees_Celsius|degree_C|C",
        "%|percent|0.01",
        "kt|knots|kn",
        "hPa|mb|mbar|hpa|100 Pa",
        "kg m-2 s-1|kg/m2/s|kg/(m^2 s)|kg m**-2 s**-1",
        "µg/m³|ug m-3",
        "degree|°|deg|Degree true|degrees",
        "psu|PSU",
        "mg/l|mg/L|g m-3",
    ],
)
def test_spellings_of_one_unit(spellings):
    first, *others = spellings.split("|")
    assert [other for other in others if not same_unit(first, other)] == []


@pytest.mark.parametrize(
    "pair",
    ["mW|MW", "K|degC", "m/s|m s", "mm|kg m-2", "m|", "psu|NTU", "9**9**9**9|1", "((m|m", "0|1"],
)
def test_different_units(pair):
    assert not same_unit(*pair.split("|"))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    ("label", "unit", "value", "target", "expected"),
    [
        ("Temperature", "K", 273.15, "degC", 0),
        ("Temperature", "K", 277.253, "°C", 4.103),
        ("Temperature", "°C", 36.6, "degF", 97.88),
        ("Bias-corrected temperature", "K", 274.15, "degC", 1),
        ("Temperature anomaly", "K", 2, "degF", 3.6),
        ("Warming", "K/day", 2, "degC/d", 2),
        ("Wind", "kt", 10, "km/h", 18.52),
        ("Wind", "mph", 10, "km/h", 16.09344),
        ("Rain", "kg m-2", 25.4, "in", 1),
        ("Rain", "m", 0.0012, "kg m-2", 1.2),
        ("Rain", "kg m-2 s-1", 0.0001, "mm/h", 0.36),
        ("Rain", "mm/3h", 6, "mm/h", 2),
        ("Cloud", "(0 - 1)", 0.07, "%", 7),
        ("Specific humidity", "1", 0.007, "g/kg", 7),
    ],
)
def test_conversions_leave_no_noise(label, unit, value, target, expected, dtype):
    convert = conversion(ParameterInfo("x", label, unit=unit), target)
    found = convert(np.array([value, np.nan], dtype))
    np.testing.assert_array_equal(found, np.array([expected, np.nan], dtype), strict=True)


@pytest.mark.parametrize(
    "described",
    [{"method": "standard_deviation"}, {"standard_name": "air_temperature standard_error"}],
)
def test_a_spread_has_no_offset(described):
    assert conversion(ParameterInfo("t", unit="K", **described), "degF") == (1.8, 0)


@pytest.mark.parametrize(
    ("parameter", "target"),
    [
        (ParameterInfo("biomass", unit="kg m-2"), "mm"),
        (ParameterInfo("snow_depth", unit="m"), "kg m-2"),
        (ParameterInfo("rain", unit="kg m-2 s-1"), "km/h"),
        (ParameterInfo("cloud", unit="%"), "g/kg"),
        (ParameterInfo("slope", unit="degree"), "%"),
        (ParameterInfo("t_qc", unit="K", flag_of="t"), "degC"),
        (ParameterInfo("cover", unit="1", categories={1: "sea"}), "%"),
    ],
)
def test_units_that_do_not_fit(parameter, target):
    assert conversion(parameter, target) is None


def test_products_are_spelled_as_cf_does():
    assert product(("m s**-1", 2)) == "m2 s-2"
    assert product(("m/s", 1), ("m s-1", -1)) == "1"


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [
        (ParameterInfo("x", standard_name="wind_from_direction"), True),
        (ParameterInfo("wind_dir", unit="°"), True),
        (ParameterInfo("x", "Mean wave direction", unit="Degree true"), True),
        (ParameterInfo("direct_radiation", unit="W m-2"), False),
        (ParameterInfo("slope", unit="degrees"), False),
        (ParameterInfo("wind_direction_std", unit="degrees"), False),
        (ParameterInfo("x", standard_name="wind_from_direction standard_error"), False),
    ],
)
def test_directions(parameter, expected):
    assert parameter.is_direction is expected
