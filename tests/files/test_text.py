import contextlib
import random

import pytest

from busvote.files.errors import InputError, InputWarning
from busvote.files.text import decode, read_bytes, read_text


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_in_any_form(encoding, ending):
    text = "unit,rate\n전원 가공기,1\nCafé,2\n"
    assert decode(text.replace("\n", ending).encode(encoding), "f") == text


@pytest.mark.parametrize(
    "name",
    [
        "10µF",
        "85°C",
        "±5%",
        "Größe",
        "AÇÃO",
        "estação",
        "Äänekoski",
        "Müller",
        "“été”",
        "à – €",
        "ÉTÉ",
        "Ølstykke",
    ],
)
def test_windows_1252(name):
    assert decode(f"a,{name},1".encode("cp1252"), "f") == f"a,{name},1"


@pytest.mark.parametrize(
    "name", ["저항", "똠방각하", "값", "전원 장치", "CPU보드", "A형", "10㎌", "4.7kΩ", "85℃", "광전송유니트1"]
)
def test_cp949(name):
    text = f"a,{name},1".replace("Ω", b"\xa5\xd8".decode("cp949"))
    with pytest.warns(InputWarning, match="read as Korean"):
        assert decode(text.encode("cp949"), "f") == text


def test_chinese_that_passes_for_korean_is_shown():
    data = "电池".encode("gbk")
    with pytest.warns(
        InputWarning, match=f"f, line 2: .* gives '{data.decode('cp949')}'; .* save it as UTF-8"
    ):
        decode(b"unit\n" + data + b",1", "f")


@pytest.mark.parametrize(
    "data",
    [
        "PÂÀ".encode("cp1252"),  # or "P쩜": either could be a name
        "резистор".encode("cp1251"),
        "コンデンサ".encode("shift_jis"),
        "Café".encode() + b" \xe9",
    ],
)
def test_an_encoding_is_never_guessed(data):
    with pytest.raises(InputError, match=r"f, line 2: .*cannot be told.*save it as UTF-8"):
        decode(b"unit\n" + data, "f")


def test_what_cannot_be_read(tmp_path):
    (tmp_path / "elf").write_bytes(b"\x7fELF\x01\x02\x01" + bytes(100))
    for path, message in (
        (tmp_path / "absent", "no such file"),
        (tmp_path, "folder"),
        (tmp_path / "elf", "not a text"),
    ):
        with pytest.raises(InputError, match=message):
            read_text(path)
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "elf", limit_bytes=106)


@pytest.mark.filterwarnings("ignore:.*read as Korean")
def test_any_bytes_give_text_or_one_error():
    chance = random.Random(1)
    pieces = [
        b"\xff\xfe",
        b"\xef\xbb\xbf",
        b"\0",
        b"a",
        b"\r",
        b" ",
        *(bytes([n]) for n in range(128, 256, 5)),
    ]
    for _ in range(3000):
        with contextlib.suppress(InputError):
            assert not {"\r", "\0"} & set(
                decode(b"".join(chance.choices(pieces, k=chance.randrange(8))), "f")
            )
