import pytest

from busvote.analysis.mil217.placement import read_board
from busvote.analysis.mil217.prediction import predict
from busvote.files.errors import InputError

KBIT, MBIT = 2**10, 2**20


@pytest.fixture
def place(saved):
    def run(row):
        return read_board(saved(f"Ref|Value|Footprint|Description\n{row}\nR999|1k")).lines[0][1]

    return run


@pytest.mark.parametrize(
    ("row", "model", "role"),
    [
        ("U1|MC68HC000FN16", "microcircuit.processor-mos", "cpu"),
        ("|681000", "microcircuit.sram", "ram"),
        ("IC1|SN74LS245N", "microcircuit.digital-lsttl", "bus"),
        ("U1|74AHCT04", "microcircuit.digital-mos", "other"),
        ("U1|4093", "microcircuit.digital-mos", "other"),
        ("U1|D8255AC-2", "microcircuit.digital-mos", "io"),
        ("U1|EPM7128LC84", "microcircuit.pla-mos", "logic"),
        ("U1|LM393", "microcircuit.linear", "other"),
        ("U1|STM809", "microcircuit.linear", "other"),
        ("U1|NE555|SOIC-8|Timer and oscillator", "microcircuit.linear", "other"),
        ("U1|AB12|SOT-23-5|LDO regulator", "microcircuit.linear", "other"),
        ("U1|PC817", "optoelectronic.isolator", "io"),
        ("Q1|IRF7404", "fet.mosfet", "other"),
        ("Q1|3.6864MHz|HC49_S", "crystal.quartz", "clock"),
        ("Q1|ABC-10.000|Oscillator_DIP-8", "crystal.quartz", "clock"),
        ("T1|BC547", "transistor.small-signal", "other"),
        ("D1|4007", "diode.general-purpose", "other"),
        ("D1|PWR|LED_SMD:LED_0603_1608Metric", "optoelectronic.led", "other"),
        ("D1|5V1|SOD-123", "diode.zener", "other"),
        ("C1|10uF|C_0805_2012Metric", "capacitor.ceramic-chip", "other"),
        ("C1|10uF|Capacitor_Tantalum_SMD:CP_EIA-3216-18", "capacitor.tantalum-chip", "other"),
        ("C1|47uF|Capacitor_SMD:CP_Elec_6.3x5.4", "capacitor.aluminium", "other"),
        ("C1|100n|CAPC1608X90N", "capacitor.ceramic-chip", "other"),
        ("R1|7400|0207_10", "resistor.film", "other"),
        ("K1|G5V-2", "relay.general-purpose", "relay"),
        ("H1|Header 4|HDR1X4", "connector.rectangular", "other"),
        ("J1|Screw_Terminal_01x04", "connection.terminal-block", "other"),
        ("J1|Conn_01x06|PinSocket_1x06_P2.54mm", "connector.rectangular", "other"),
    ],
)
def test_models_and_roles(place, row, model, role):
    verdict = place(row)
    assert (verdict.model, verdict.role) == (model, role)


@pytest.mark.parametrize(
    ("row", "name", "value"),
    [
        ("U1|27C010", "memory_bits", MBIT),
        ("U1|AT28C256-15PU", "memory_bits", 256 * KBIT),
        ("U1|SST39SF040", "memory_bits", 4 * MBIT),
        ("U1|W25Q80DV", "memory_bits", 8 * MBIT),
        ("U1|HM628128", "memory_bits", MBIT),
        ("U1|IS61WV25616BLL", "memory_bits", 4 * MBIT),
        ("U1|MT48LC16M16A2", "memory_bits", 256 * MBIT),
        ("U1|AB12||SRAM 512K x 8", "memory_bits", 4 * MBIT),
        ("U1|7400|Package_DIP:DIP-14_W7.62mm", "pins", 14),
        ("U1|7400|SOIC127P600X175-14N", "pins", 14),
        ("U1|LM317|SOT-223-3_TabPin2", "pins", 3),
        ("U1|STM32F103|LQFP-48_7x7mm_P0.5mm", "pins", 48),
        ("C1|4n7", "microfarads", 0.0047),
        ("C1|2,2µF", "microfarads", 2.2),
        ("C1|22PF", "microfarads", 22e-6),
        ("C1|10u/6V3", "rated_volts", 6.3),
        ("R1|4k7 1/4W", "rated_watts", 0.25),
        ("R1|1k/250mW", "rated_watts", 0.25),
        ("Y1|32.768kHz", "megahertz", 0.032768),
    ],
)
def test_markings(place, row, name, value):
    assert place(row).marked[name] == pytest.approx(value)


@pytest.mark.parametrize(
    "row", ["H1|MountingHole", "REF**|x|Logo_5mm", "TP1|GND", "FID1|", "R1|NC", "HS1|Cooler"]
)
def test_what_is_no_part_is_skipped(place, row):
    assert place(row).skip


@pytest.mark.parametrize("row", ["U1|XYZ9000|DIP-14", "U1|~", "BT1|CR2032", "ZZ1|Widget"])
def test_what_is_unknown_is_not_guessed(place, row):
    assert place(row).unmatched


@pytest.mark.filterwarnings("ignore::busvote.files.errors.InputWarning")
@pytest.mark.parametrize("method", ["count", "stress"])
def test_real_boards_are_placed(shared, method):
    paths = sorted((shared / "mil217" / "boms").glob("*.csv"))
    unmatched = [(path.stem, row.quantity) for path in paths for row in predict(path, "GF", method).unmatched]
    assert len(paths) == 4
    assert unmatched == [("mackerel-10-v1.2", 6)]  # six chips grouped under no value at all


def test_a_socket_in_the_footprint_is_a_part(saved):
    parts = predict(saved("Ref,Value,Footprint\nU1 U2,27C010,DIP-32_W15.24mm_Socket"), method="stress").parts
    assert [part.model for part in parts] == ["microcircuit.eprom", "socket.ic"]
    assert parts[1].rate_per_million_hours == pytest.approx(2 * 0.009088, rel=1e-3)


def test_columns_win_over_the_users_rules_and_those_over_the_built_in_ones(saved):
    library = saved(
        """
        [[parts]]
        designator = "U2"
        role = "io"
        [[parts]]
        value = "acme*"
        model = "microcircuit.linear"
        transistors = 200
        [[parts]]
        value = "MC68000"
        rate_per_million_hours = 3
        """,
        "library.toml",
    )
    bom = saved("Ref,Value,Rate,Role\nU1-U3,74LS244\nU4,ACME1\nU5,MC68000\nU6,MC68000,7,Other")
    parts = predict(bom, libraries=[library]).parts
    assert [(part.designators, part.role, round(part.rate_per_million_hours, 9)) for part in parts] == [
        (("U1", "U3"), "bus", 0.24),
        (("U2",), "io", 0.12),
        (("U4",), "other", 0.41),
        (("U5",), "cpu", 3),
        (("U6",), "other", 7),
    ]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ('value = "a"\ngate = 3', "unknown key 'gate'; did you mean 'gates'"),
        ('model = "fuse"', "would fit every part"),
        ('value = "a"\nmodel = "fuse"\nskip = "why"', "both model and skip"),
        ('number = "("', "no regular expression"),
        ('value = "a"\nrate_per_million_hours = -1', "greater than or equal to 0"),
    ],
)
def test_bad_libraries(saved, rule, message):
    with pytest.raises(InputError, match=rf"library.toml: parts\[1\].*{message}"):
        read_board(saved("Ref,Value\nR1,1k"), [saved(f"[[parts]]\n{rule}", "library.toml")])
