"""Instrument files, as people type them."""

import attrs
import pytest

from altlib import AltlibError
from altlib.instruments.pulse_limited import as_altimeter

TOML = 'base = "hy2a"\nbeamwidth = 1.25\nlooks = 80\nfit_gates = [4, 120]\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return as_altimeter(tmp_path / "mine.toml")

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TOML.upper(), "utf-8"),
        (TOML.replace("\n", "\r\n\r\n"), "utf-8-sig"),
        (f"# 海洋二号\n{TOML}", "gbk"),
        (f"Our altimeter, as of 2011\n{TOML}", "utf-8"),
        (TOML.replace("1.25", "1,25"), "utf-8"),
        (TOML.replace(" = ", ": "), "utf-8"),
    ],
    ids=range(6),
)
def test_an_instrument_reads_the_same_however_it_is_saved(text, encoding, read):
    changes = {"name": "mine", "beamwidth": 1.25, "looks": 80, "fit_gates": (4, 120)}
    assert read(text, encoding) == attrs.evolve(as_altimeter("hy2a"), **changes)


def test_an_instrument_may_point_to_its_gains(read, tmp_path):
    (tmp_path / "gains.txt").write_text("2\n" * 128)
    assert read(TOML + 'gate_gains = "gains.txt"').gate_gains == (2,) * 128


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TOML + "beamwith = 1", "did you mean 'beamwidth'"),
        (TOML + "altitude = 960,000", "decimals or thousands"),
        (TOML + "LOOKS = 3", "twice"),
        (TOML + "format_version = 2", "newer altlib"),
        ("beamwith: 1.1\n" + TOML, "not valid TOML"),
        ("gates = 128", "lacks gate_duration"),
    ],
    ids=range(6),
)
def test_a_wrong_instrument_is_refused(text, cause, read):
    with pytest.raises(AltlibError, match=rf"mine\.toml: .*{cause}"):
        read(text)
