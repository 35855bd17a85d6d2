"""A known pulse and known gains, as people save them."""

import numpy as np
import pandas as pd
import pytest

from altlib import AltlibError
from altlib.instruments.calibration import read_gains, read_pulse

DELAY = np.arange(-20, 20.01, 0.125)
PULSE = np.sinc(DELAY) ** 2 + 1e-9
GAINS = (1 + 0.1 * np.sin(np.arange(128) / 9)).round(4)
COLUMN = "\n".join(map(str, GAINS))


def pairs(first, second, header=""):
    return header + "".join(f"\n{x:.12g},{y:.12g}" for x, y in zip(first, second, strict=True))


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "a.txt").write_text(text, "utf-8")
        return tmp_path / "a.txt"

    return save


PULSES = {
    "unsorted": pairs(*np.random.default_rng(0).permutation([DELAY, PULSE], axis=1)),
    "decimal commas": pairs(DELAY, PULSE, "delay,power").replace(",", ";").replace(".", ","),
    "dB by its values": pairs(DELAY, 10 * np.log10(PULSE)),
    "dB by its label": pairs(DELAY, 10 * np.log10(PULSE) + 100, "delay (gates),power (dB)"),
    "an index": pd.DataFrame({"delay": DELAY, "power": PULSE}).to_csv(),
    "a title": pairs(DELAY, PULSE, "Wang's pulse").replace(",", " "),
    "ns by its width": pairs(DELAY * 3.125, PULSE),
    "µs": pairs(DELAY * 3.125e-3, PULSE, "delay (µs),power"),
    "power first": pairs(PULSE, DELAY * 3.125e-9, "3 dB width, 2.8 ns\npower,delay_s"),
}


@pytest.mark.parametrize("name", PULSES)
def test_a_pulse_reads_the_same_however_it_is_saved(name, saved):
    delay, power = np.array(read_pulse(saved(PULSES[name]), 3.125e-9))
    np.testing.assert_allclose([delay, power / power.max()], [DELAY, PULSE], atol=1e-8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5,6\n8,8,9", "two columns"),
        (pairs(DELAY, np.where(DELAY == 1, np.nan, PULSE)), "missing in its row"),
        (pairs(DELAY + 20, PULSE), "centred"),
        (pairs(DELAY, np.sinc(DELAY)), "negative"),
        (pairs(DELAY * 3.125, PULSE, "gate,power"), "unit of its delays"),
        (pairs(DELAY[144:177], PULSE[144:177]), "at least 3 gates"),
    ],
    ids=range(6),
)
def test_a_pulse_that_cannot_be_right_is_refused(text, cause, saved):
    with pytest.raises(AltlibError, match=rf"a\.txt: .*{cause}"):
        read_pulse(saved(text), 3.125e-9)


FILTERS = {
    "column": f"Ripple of 1 dB\n{COLUMN}",
    "column with decimal commas": COLUMN.replace(".", ","),
    "row": COLUMN.replace("\n", " "),
    "as pandas writes it": pd.Series(GAINS).to_csv(),
    "gate last": pairs(GAINS[::-1], range(128, 0, -1)),
    "labelled rows": pd.DataFrame({"gate": range(128), "gain": GAINS}).T.to_csv(header=False),
    "among others": pd.DataFrame({"note": "ok", "gain": GAINS, "bin": range(128)}).to_csv(),
    "linear by its label": pairs(range(128), GAINS, "Measured in dB\ngate,gain (linear)"),
    "dB by its label": pairs(range(128), 10 * np.log10(GAINS), "门,增益(dB)"),
    "dB by a row": pairs(range(128), 10 * np.log10(GAINS), "gate,gain\n-,dB"),
    "dB by a declaration": pairs(range(128), 10 * np.log10(GAINS), "# units: dB"),
}


@pytest.mark.parametrize("name", FILTERS)
def test_gains_read_the_same_however_they_are_saved(name, saved):
    assert read_gains(saved(FILTERS[name]), 128) == pytest.approx(GAINS)


@pytest.mark.parametrize(
    ("text", "gates", "cause"),
    [
        (COLUMN, 64, "each of 64 gates"),
        (f"# filter gain in dB\n{COLUMN}", 128, "title says"),
        (COLUMN.replace("1.0111", "-1"), 128, "must be linear"),
        (COLUMN.replace("1.0111", "NaN"), 128, "missing in its row 2"),
    ],
    ids=range(4),
)
def test_gains_that_cannot_be_right_are_refused(text, gates, cause, saved):
    with pytest.raises(AltlibError, match=cause):
        read_gains(saved(text), gates)


@pytest.mark.parametrize("name", ["J1_MeanFilterKu", "J3_MeanFilterKu", "ALK_MeanFilter"])
def test_the_published_filters_are_taken_as_they_are(name, sample):
    published = np.loadtxt(sample(name))
    for gates, part in ((104, published[11:115]), (128, published)):
        assert read_gains(sample(name), gates) == pytest.approx(part / part.mean())
