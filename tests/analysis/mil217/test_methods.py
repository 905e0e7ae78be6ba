"""Expected values: the handbook's examples and printed tables, and cases computed by another program."""

import csv
import math

import pytest
from pytest import approx

from busvote.analysis.mil217.handbook import count_rows, environments, models
from busvote.analysis.mil217.methods import by_count, by_stress
from busvote.analysis.mil217.worksheet import Conditions, NotCovered, Worksheet
from busvote.files.errors import InputError

MBIT = 2**20


def given(text):
    return dict(pair.split("=") for pair in text.split())


@pytest.mark.parametrize(
    ("model", "environment", "parameters", "printed", "recomputed"),
    [
        (
            "microcircuit.digital-mos",
            "AIC",
            "transistors=1000 pins=24 seal=glass junction_celsius=50 screening_points=80",
            0.15,
            0.1533 * (2 + 87 / 80) / 3.1,  # the other program rounded πQ to 3.1
        ),
        (
            "microcircuit.eeprom",
            "AUC",
            "memory_bits=131072 write_cycles=10000 pins=28 seal=glass junction_celsius=80 quality=B-1",
            0.93,
            0.9335,
        ),
        (
            "capacitor.film",
            "GF",
            "microfarads=0.015 rated_volts=400 applied_volts=200 ac_volts_rms=50 "
            "ambient_celsius=50 quality=non_established_reliability",
            0.049,
            0.04656,
        ),
        (
            "surface-mount.board",
            "GF",
            "joint_distance_mils=740 dissipated_watts=0.5 theta_jc=20 life_hours=175200",
            0.4,
            0.3652,
        ),
    ],
)
def test_the_handbooks_examples(one_part, model, environment, parameters, printed, recomputed):
    rate = one_part(model, environment, **given(parameters)).rate_per_million_hours
    assert rate == approx(recomputed, rel=5e-4)
    assert rate == approx(printed, rel=0.09)


def test_the_handbooks_dual_transistor(one_part):
    common = given("operation=linear quality=JAN rated_watts=0.35")
    sides = [
        one_part("transistor.small-signal", "NS", junction_celsius=celsius, stress=stress, **common)
        for celsius, stress in ((62, 0.5), (59, 0.3))
    ]
    assert sum(side.rate_per_million_hours for side in sides) == approx(0.01138, rel=5e-4)


@pytest.mark.parametrize(
    ("model", "parameters", "expected"),
    [
        ("microcircuit.processor-mos", "word_bits=16 pins=64 junction_celsius=70", 2.317),
        ("microcircuit.eprom", f"memory_bits={MBIT} pins=32 seal=hermetic junction_celsius=50", 0.2779),
        ("microcircuit.sram", f"memory_bits={MBIT} pins=32 junction_celsius=50", 0.6823),
        ("microcircuit.pla-mos", "gates=2500 pins=84 junction_celsius=60", 0.8763),
        ("microcircuit.digital-lsttl", "gates=100 pins=14 junction_celsius=50", 0.1358),
        ("microcircuit.linear", "transistors=100 pins=8 junction_celsius=50", 0.1390),
        ("resistor.film", "dissipated_watts=0.025 rated_watts=0.25", 0.03231),
        ("capacitor.ceramic", "microfarads=0.1 applied_volts=5 rated_volts=50", 0.1554),
        ("capacitor.aluminium", "microfarads=100 applied_volts=5 rated_volts=16", 0.06905),
        ("diode.switching", "stress=0.1 junction_celsius=50", 0.005785),
        ("optoelectronic.isolator", "junction_celsius=50", 0.4293),
        ("crystal.quartz", "megahertz=8", 0.1321),
        ("switch.pushbutton", "stress=0.1", 0.6094),
        ("connector.rectangular", "", 0.1195),
        ("connector.rectangular", "connector_halves=1", 0.1195 / 2),
        ("socket.ic", "pins=32", 0.009088),
        ("board.printed", "machine_soldered_holes=800 circuit_planes=4", 0.08469),
        (
            "relay.general-purpose",
            "stress=0.25 contact_form=DPDT cycles_per_hour=1 relay_construction=long-armature",
            0.4841,
        ),
        ("coil.fixed", "rise_celsius=10", 0.0007615),
        ("coil.fixed", "dissipated_watts=0.08 case_square_inches=1", 0.0007615),
    ],
)
def test_worked_cases(one_part, model, parameters, expected):
    assert one_part(model, **given(parameters)).rate_per_million_hours == approx(expected, rel=5e-4)


@pytest.mark.parametrize(
    ("model", "parameters", "factor", "printed"),
    [
        ("microcircuit.digital-lsttl", "gates=10 junction_celsius=30", "pi_t", "0.138"),
        (
            "microcircuit.digital-mos",
            "gates=10 case_celsius=48 dissipated_watts=0.075",
            "junction_celsius",
            "50",
        ),
        ("resistor.composition", "ambient_celsius=70", "pi_t", "2.8"),
        ("resistor.film", "case_celsius=70", "pi_t", "1.5"),
        ("resistor.film", "dissipated_watts=0.25", "pi_p", "0.58"),
        ("resistor.film", "stress=0.5", "pi_s", "1.2"),
        ("resistor.composition", "stress=0.9", "pi_s", "3.4"),
        ("capacitor.ceramic", "ambient_celsius=70", "pi_t", "6.0"),
        ("capacitor.ceramic", "microfarads=0.1", "pi_c", "0.81"),
        ("capacitor.aluminium", "microfarads=1000", "pi_c", "4.9"),
        ("capacitor.ceramic", "stress=0.5", "pi_v", "1.6"),
        ("capacitor.tantalum", "stress=0.7", "pi_v", "15"),
        ("capacitor.tantalum", "series_ohms_per_volt=0.1", "pi_sr", "3.3"),
        ("coil.fixed", "ambient_celsius=70", "pi_t", "1.8"),
        ("relay.general-purpose", "ambient_celsius=70", "lambda_b", "0.016"),
        ("relay.general-purpose", "load_type=inductive stress=0.5", "pi_l", "4.77"),
        ("relay.general-purpose", "quality=MIL-SPEC cycles_per_hour=0.5", "pi_cyc", "0.1"),
        ("relay.general-purpose", "cycles_per_hour=2000", "pi_cyc", "400"),
        ("switch.toggle", "contact_form=DPDT", "pi_c", "1.6"),
        ("connector.circular", "ambient_celsius=50.6 applied_amperes=5", "pi_t", "2.0"),
        ("socket.ic", "pins=40", "pi_p", "5.5"),
        ("board.printed", "circuit_planes=4", "pi_c", "1.6"),
        ("crystal.quartz", "megahertz=10", "lambda_b", "0.022"),
        ("fet.mosfet", "rated_watts=50", "pi_a", "8.0"),
        ("microcircuit.linear", "transistors=9 years_in_production=0", "pi_l", "2.0"),
        ("vlsi.logic", "die_square_cm=1 feature_microns=1 pins=100", "lambda_eos", "0.065"),
    ],
)
def test_factors_round_to_the_printed_tables(one_part, model, parameters, factor, printed):
    decimals = len(printed.partition(".")[2])
    assert f"{one_part(model, **given(parameters)).factors[factor]:.{decimals}f}" == printed


def test_large_cmos_at_its_reference_die(one_part):
    part = one_part(
        "vlsi.gate-array", **given("die_square_cm=0.21 feature_microns=2 pins=100 junction_celsius=25")
    )
    assert part.rate_per_million_hours == approx(0.24 * 2 * 0.1 + 0.00392 * 2 * 10 * 6.1 + 0.0651, rel=1e-3)


def test_textured_poly_at_its_reference_size_and_temperature(one_part):
    parameters = given("memory_bits=64000 junction_celsius=30 write_cycles=500000 error_correction=hamming")
    part = one_part("microcircuit.eeprom-textured-poly", **parameters)
    assert part.factors["lambda_cyc"] == approx((0.30 + 2.3 / 10) * 0.72)


def appendix_a_cases():
    """A model and size for each row, as Appendix A assumes them."""
    seen = set()
    for model in models().values():
        table = model.constants
        if model.family == "microcircuit":
            sizes = table["sizes"][table["bands"]]
            if table["bands"] not in seen:
                yield from ((model, {sizes["by"]: limit}) for limit in sizes["limits"])
            seen.add(table["bands"])
        elif "count_row" in table and table["count_row"] not in seen:
            seen.add(table["count_row"])
            yield model, {"rise_celsius": 0}


def test_the_stress_models_reproduce_appendix_a():
    rows = set()
    for model, size in appendix_a_cases():
        for code, environment in environments().items():
            # The surface-mount row prints 1.8 where its model gives 2.1, and missiles have no swing.
            if model.family == "surface-mount" and code in ("GM", "NS", "MF", "ML", "CL"):
                continue
            sheets = [Worksheet(model, Conditions(environment, "", "military"), size) for _ in range(2)]
            if model.family == "relay" and code == "CL":
                with pytest.raises(NotCovered):
                    by_count(sheets[0])
                continue
            assert by_stress(sheets[1]) == approx(by_count(sheets[0]), rel=0.055), (model.name, size, code)
            rows.add(sheets[0].assumed["appendix_a_row"])
    assert set(count_rows()) - rows == set()


def test_appendix_a_is_the_published_table(shared):
    with (shared / "mil217" / "parts_count.csv").open() as file:
        published = [
            {code: float(row[code]) for code in environments() if row[code]} for row in csv.DictReader(file)
        ]
    assert [row.rates for row in count_rows().values()] == published


def test_quality_factors_are_the_published_ones(shared):
    checked = 0
    with (shared / "mil217" / "quality_factors.csv").open() as file:
        for row in csv.DictReader(file):
            for model in models().values():
                if model.constants["section"] not in row["section"].split("/") or "none" in row["level"]:
                    continue
                if row["level"] == "established reliability":
                    assert set(model.constants.get("count_pi_q", {}).values()) <= {float(row["pi_q"])}
                    continue
                conditions = Conditions(environments()["GF"], "", "commercial")
                assert Worksheet(model, conditions, {"quality": row["level"]}).pi_q() == float(row["pi_q"])
                checked += 1
    assert checked > 500


@pytest.mark.parametrize("method", [by_count, by_stress])
def test_every_model_gives_a_rate(method):
    sizes = {"gates": 100, "transistors": 100, "word_bits": 8, "memory_bits": 1024, "junctions": 2, "pins": 8}
    sizes |= {"die_square_cm": 1, "feature_microns": 1}
    for model in models().values():
        assert 0 < method(Worksheet(model, Conditions(environments()["GF"], "", "space"), sizes)) < math.inf


def test_a_large_memory_is_extrapolated_and_marked(one_part):
    at_limit, beyond = (one_part("microcircuit.sram", method="count", memory_bits=n * MBIT) for n in (1, 4))
    assert (at_limit.rate_per_million_hours, at_limit.marks) == (approx(0.92), ())
    pi_t_at_60 = 0.1 * math.exp(0.6 / 8.617e-5 * (1 / 298 - 1 / 333))
    assert beyond.rate_per_million_hours == approx(10 * (0.092 + 0.062 * pi_t_at_60))
    assert beyond.marks == ("extrapolated",)
    assert one_part("microcircuit.sram", memory_bits=16 * MBIT).factors["c1"] == approx(4 * 0.062)
    assert "extrapolated" in one_part("microcircuit.flash", memory_bits=MBIT).marks


def test_an_idle_resistor_does_not_count_as_zero(one_part):
    part = one_part("resistor.chip", dissipated_watts=0)
    assert (part.factors["pi_p"], part.marks) == (approx(0.068, abs=5e-4), ("held",))


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        ("capacitor.ceramic", "applied_volts=20 rated_volts=16", "stress of 1.25"),
        ("capacitor.ceramic", "applied_volts=20", "without rated_volts"),
        ("capacitor.ceramic", "stress=1.2", "stress: should be less than or equal to 1"),
        ("resistor.film", "stress=0.95", "beyond the 0.9"),
        ("relay.general-purpose", "load_type=lamp stress=0.5", "beyond the 0.4"),
        ("relay.general-purpose", "ambient_celsius=90", "beyond the 85"),
        ("microcircuit.linear", "transistors=50 dissipated_watts=10", "junction temperature of 325"),
        ("microcircuit.digital-mos", "gates=70000", "vlsi.logic"),
        ("resistor.film", "quality=JANTX", "unknown quality .* choose from S, R"),
        ("resistor.flim", "", "did you mean 'resistor.film'"),
    ],
)
def test_what_is_beyond_a_model_is_refused(one_part, model, parameters, message):
    with pytest.raises(InputError, match=f"bom.csv, line 2: .*{message}"):
        one_part(model, **given(parameters))
