"""The scanner's numbers are Python's, bit for bit."""

from decimal import Decimal

import numpy as np
import pytest

from pggpu.backends.cpu.text import scan
from pggpu.backends.cpu.text.interning import Interning
from pggpu.support.arrays import read_only
from pggpu.support.ragged import Texts, offsets_of


def scanned(lines, weight=-1):
    data = np.frombuffer("\n".join(lines).encode(), np.uint8)
    columns = scan.Columns(0, 1, weight, 3)
    return scan.scan_integer_lines(
        lambda _, out: np.copyto(out, data), [0, len(data)], ",", "", columns
    )


def test_floats_are_rounded_as_python_rounds_them(monkeypatch):
    random = np.random.default_rng(0)
    values = random.integers(0, 0x7FF << 52, 20_000).view(np.float64).tolist()
    values += (random.random(20_000) * 10.0 ** random.integers(-8, 20, 20_000)).tolist()
    usual = [form.format(-x) for x in values[20_000:] for form in ("{!r}", "{:.18e}", "{:.3g}")]
    halfway = [(Decimal(x) + Decimal(np.nextafter(x, 0))) / 2 for x in values[::4]]
    cells = [*map(repr, values), *(f"{x:.{digits}e}" for x in halfway for digits in (17, 18, 30))]
    cells += [
        str(2**bits + 2 ** (bits - 53) + more) for bits in range(53, 66) for more in (-1, 0, 1)
    ]
    cells += [
        "0",
        "-0",
        "-0.0",
        ".5",
        "5.",
        "1.e3",
        "+4",
        "1E-400",
        "007",
        "2.5 ",
        "0." + "0" * 30 + "7",
    ]
    cells += [str(2**64), f"{2**64}.5", f"0.{2**64}", "0e99999999999", "1e-000000001"]
    for some in (cells, usual):
        found = scanned([f"1,2,{cell}" for cell in some], 2).weights
        assert found.tobytes() == np.array(list(map(float, some))).tobytes()

    hard = []
    monkeypatch.setattr(scan, "_as_float", lambda cell: hard.append(cell) or 0.0)
    scanned([f"1,2,{cell}" for cell in usual], 2)
    assert len(hard) < len(usual) / 50


@pytest.mark.parametrize(
    "cell", [".", "-", "e5", "1e", "1e+", "1.2.3", "1_0", "nan", "1e999", "--1"]
)
def test_what_is_no_finite_number_is_declined(cell):
    assert scanned(["1,2,3", f"1,2,{cell}"], 2) is None


def test_integers_of_every_length_are_read():
    numbers = [
        sign * (10**digits + more)
        for digits in range(18)
        for more in (-1, 0, 7)
        for sign in (1, -1)
    ]
    pairs = [(u, v) for u in numbers for v in numbers]
    for end in ("", "\r"):
        found = scanned([f"{u},{v}{end}" for u, v in pairs])
        assert list(zip(found.sources.tolist(), found.targets.tolist(), strict=True)) == pairs
    for line in [
        "01,2",
        "1,02",
        "-0,1",
        "1,",
        ",1",
        "1,2x",
        "1:,2",
        "1,2/",
        "1,2\r3",
        "1," + "9" * 19,
    ]:
        assert scanned(["5,6", line, "7,8"]) is None, line


def test_names_are_numbered_in_their_order():
    random, table, expected = np.random.default_rng(0), Interning(), {}
    for size in (0, 5, 3000, 150_000):
        draws = zip(*random.integers(0, [[size + 1], [20]], (2, size)).tolist(), strict=True)
        names = [
            ("é" * (number % 3) + "a" * padding + str(number))[1:] for number, padding in draws
        ]
        data = np.frombuffer("".join(names).encode(), np.uint8)
        offsets = offsets_of(np, np.array([len(name.encode()) for name in names], int))
        numbers = table.number(Texts(read_only(data), read_only(offsets)))
        assert numbers.tolist() == [expected.setdefault(name, len(expected)) for name in names]
    assert table.spelled(2) == list(expected)[2:]
