"""The one rule for flags: one that is understood is applied, and any other is refused."""

import numpy as np
import pytest
import xarray as xr

from altlib import AltlibError
from altlib.io.quality import flags_of, marked_bad, subject_of

IODE = {"flag_values": [0, 1, 4], "flag_meanings": "no_qc_performed good_data bad_data"}
BITS = {"flag_masks": [1, 2, 4], "flag_meanings": "swh_bad side_b interpolated"}
ALTIMETRY = {"zero_is_good": True}


def judged(name, cells, attributes=None, **options):
    flag = xr.DataArray(np.array(cells), name=name, attrs=attributes)
    return np.flatnonzero(marked_bad(flag, remedy="say so", **options)).tolist()


@pytest.mark.parametrize(
    ("name", "cells", "attributes", "options", "bad"),
    [
        ("qc", [1, 4, 0], IODE, {}, [1]),
        ("qc", [1, 4, -127], IODE | {"_FillValue": -127}, {}, [1]),
        ("qc", [0, 1], {"flag_values": "0b, 1b", "flag_meanings": "bad good"}, {}, [0]),
        ("x", [0, 1], {"flag_meanings": "no_ice ice"}, {}, [1]),
        ("x", [0, 1], {"flag_meanings": "not_valid valid"}, {}, [0]),
        ("flags", [0, 1, 3, 4], BITS, {}, [1, 2]),
        ("qc", [1, 2, 3, 4, 9, np.nan, 1], {}, {}, [2, 3, 4]),
        ("qc", [0, 0, 4], {}, {}, [2]),
        ("qc", [b"1", b"4"], {}, {}, [1]),
        ("qc", ["Good", "suspect", "", "正确", "错误", "not good"], {}, {}, [1, 4, 5]),
        ("valid", [True, False], {}, {}, [1]),
        ("is_outlier", ["n", "Y"], {}, {}, [1]),
        ("ice_flag", [1, 1, 0], {}, {}, [0, 1]),
        ("flag", [0, 0, 0, 1, 32], {}, ALTIMETRY, [3, 4]),
        ("ice_flag", [0, 0, 0, 1, 2], {}, ALTIMETRY, [3, 4]),
        ("flag", [1, 1, 4], {}, ALTIMETRY, [2]),
        ("qc", [1, 1, 0], {}, {"present": [True, True, False]}, []),
        ("qc", [0, 1, 2], {}, {"good": [0, 2]}, [1]),
        ("qc", ["gut", "schlecht"], {}, {"good": ["Gut"]}, [1]),
    ],
)
def test_a_flag_that_is_understood_is_applied(name, cells, attributes, options, bad):
    assert judged(name, cells, attributes, **options) == bad


@pytest.mark.parametrize(
    ("name", "cells", "attributes", "quoted"),
    [
        ("qc", [0, 0, 1], {}, "'0', '1'"),
        ("qc", [1, 1, 0], {}, "'0', '1'"),
        ("qc", [0, 0, 2], {}, "'0', '2'"),
        ("qc", [1, 1, 70], {}, "'70'"),
        ("qc", ["good", "douteux"], {}, "'douteux'"),
        ("qc", ["", "*"], {}, r"'\*'"),
        ("qc", [1, 2], IODE, "'2'"),
        ("qc", [0, 1], {"flag_meanings": "good rain"}, "'rain'"),
        ("qc", [0, 1], {"flag_meanings": "not_quite_good bad"}, "'not_quite_good'"),
        ("ice_flag", [1, 1, 2], {}, "'1', '2'"),
        ("valid_flag", [0, 1], {}, "'0', '1'"),
        ("flags", [0, 2], BITS, "'side_b'"),
        ("flags", [0, 12], BITS, "'12'"),
    ],
)
def test_any_other_flag_is_refused_and_quoted(name, cells, attributes, quoted):
    with pytest.raises(AltlibError, match=f"the flags {quoted} of {name} .*; say so"):
        judged(name, cells, attributes)


@pytest.mark.parametrize(
    ("name", "subject"),
    [
        ("QC", ""), ("Q_FLAG", ""), ("DataQC", ""), ("is_outlier", ""), ("Hs flag (0-9)", "hs"),
        ("WAVE_quality_control", "wave"), ("有效波高质控符", "有效波高"), ("ice_flag", "ice"),
        ("Hs", None), ("swh_error", None), ("num_valid", None), ("quality (%)", None),
    ],
)  # fmt: skip
def test_a_name_says_what_it_is_the_flag_of(name, subject):
    assert subject_of(name) == subject


def test_a_flag_belongs_to_the_variable_that_declares_it_or_that_it_is_named_for():
    names = ["hs", "sst", "hs_qc", "sst_qc", "flag", "status", "hs_count", "zork"]
    dataset = xr.Dataset({name: ("n", [1]) for name in names})
    dataset["valid_time"] = "n", np.array(["2020"], "M8[ns]")
    dataset.sst.attrs["quality_flag"] = "status"
    dataset.hs.attrs["ancillary_variables"] = "hs_count zork absent"
    dataset.zork.attrs["standard_name"] = "status_flag"
    assert flags_of(dataset, "hs", [""]) == ["zork", "hs_qc", "flag"]
    assert flags_of(dataset, "sst") == ["status", "sst_qc"]
