"""One known table, as people save it."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from altlib import AltlibError, AltlibWarning
from altlib._core import text
from altlib._core.cells import numbers_in, without_fills
from altlib._core.tables import read_table, table_in

pytestmark = pytest.mark.filterwarnings("error")
VALUES = [[0.25, -3.5], [1.5, 1013.25], [12.125, 0.5], [2.0, 7.0]]
ROWS = "".join(f"2021-03-14T0{hour}:00,{a},{b}\n" for hour, (a, b) in enumerate(VALUES))
PLAIN = f"time,Hs,波高\n{ROWS}"


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content):
        content = content.encode() if isinstance(content, str) else content
        (path := tmp_path / "a.dat").write_bytes(content)
        return read_table(path)

    return read


FRAME = pd.read_csv(io.StringIO(PLAIN))
HABITS = {
    "plain": PLAIN,
    **{f"parted by {mark!r}": PLAIN.replace(",", mark) for mark in (";", "|", "\t", "  ", ", ")},
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "thousands": PLAIN.replace(",", ";").replace(".", ",").replace("1013", "1.013"),
    "spaces, also in the time": PLAIN.replace(",", " ").replace("T", " "),
    "Fortran and Unicode": PLAIN.replace("1.5", "0.15D+01").replace("-3.5", "−3.5"),
    "closing separator": PLAIN.replace("\n", ",\n"),
    "empty rows": PLAIN.replace("\n", "\n\n,,\n"),
    "title": f"Outer Bank, 2021\nSaved by Wang,,\n\n{PLAIN}",
    "a title of keys over values": f"Station,Depth,Year\nOuter Bank,58,2021\n{PLAIN}",
    "comments": f"# made in 2021\n# {PLAIN}# the end, at last, really\n",
    "totals": f"{PLAIN}Total,15.875,1017.25\n",
    "notes": f"{PLAIN}Source: our own buoy\n",
    "BOM and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": PLAIN.replace("\n", "\r"),
    "UTF-16": PLAIN.encode("utf-16"),
    "GBK": PLAIN.encode("gbk"),
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode(), preset=0),
    "zip": zipped(table=PLAIN),
    "workbook": workbook(Notes=pd.DataFrame({"Depth": ["deep"]}), Data=FRAME),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_table_reads_the_same_however_it_is_saved(habit, read):
    table = read(HABITS[habit])
    assert [label.strip("# ") for label in table][:3] == ["time", "Hs", "波高"]
    assert table.iloc[:, 1:3].to_numpy().tolist() == VALUES
    assert table.iloc[3, 0] == "2021-03-14T03:00"


@pytest.mark.parametrize(
    ("head", "labels"),
    [
        ("time,Hs,Dir (deg, true)", ["time", "Hs", "Dir (deg, true)"]),
        ("time,Hs,p\nUTC-03:30,ft,-", ["time (UTC-03:30)", "Hs (ft)", "p"]),
        ('time,Hs,p\n"TS","m",""\n"","Smp","Smp"', ["time (TS)", "Hs (m)", "p"]),
        ('time,"Hs\n(m)",p\n# a remark', ["time", "Hs (m)", "p"]),
        ("Just a title", ["", "", ""]),
    ],
)
def test_the_labels_hold_their_units(head, labels):
    table = table_in(f"{head}\n{ROWS}")
    assert ([*table], len(table)) == (labels, 4)


def test_only_lines_with_a_known_key_are_declarations():
    title = "# Time zone: US/Pacific\nLat: 43.6 N, Lon (W): 3.05\nOwner: us\nstation,007,\n"
    assert table_in(title + PLAIN).attrs == {
        "timezone": "US/Pacific",
        "latitude": "43.6 N",
        "longitude": "3.05 W",
        "station": "007",
        "title": "Owner: us",
    }


@pytest.mark.parametrize(
    "cell",
    ["", "NaN", "-nan(ind)", "NA", "#N/A", "#DIV/0!", "--", "***", "缺测", "-999", "9.97e36"],
)
def test_every_spelling_of_a_missing_value(cell):
    column = table_in(PLAIN.replace("1.5", cell))["Hs"]
    np.testing.assert_equal(without_fills(numbers_in(column, "Hs")), [0.25, np.nan, 12.125, 2])


def test_ids_and_notes_stay_text():
    table = table_in(
        "time,id,note,serial\n" + "2021-03-14,007,NA,30023406123456781\n2021-03-15,8,x,2\n"
    )
    assert table.iloc[0, 1:].tolist() == ["007", "NA", "30023406123456781"]


@pytest.mark.parametrize("row", range(4))
@pytest.mark.parametrize("damage", [lambda line: line[:20], lambda line: line + ",1,2"])
def test_a_bad_row_costs_that_row_and_a_warning(row, damage):
    lines = ROWS.splitlines() * 3
    lines[3 * row] = damage(lines[3 * row])
    with pytest.warns(AltlibWarning, match="left out 1 of 12 rows: the row '2021"):
        table = table_in("\n".join(["time,Hs,p", *lines]))
    np.testing.assert_equal(table.Hs.values, np.delete(np.tile(VALUES, (3, 1))[:, 0], 3 * row))


BROKEN = {
    "is empty": b" \n",
    "web page": b"<!DOCTYPE html>\n<html><title>404</title>",
    "old Excel": b"\xd0\xcf\x11\xe0" + bytes(99),
    "cut off": gzip.compress(PLAIN.encode())[:-20],
    "neither text nor": bytes(range(256)),
    "no rows of numbers": "Dear colleague,\nhere is the table.\n",
    "zip archive of a, b": zipped(a=PLAIN, b=PLAIN),
    r"2 sheets with a table \(A, B\)": workbook(A=FRAME, B=FRAME),
    "'1,234' may part decimals or thousands": "time;Hs\n1;987\n2;1,234\n",
    "has 3 cells, not 2": "time,Hs\n" + "2021-03-14,2,5\n" * 9,
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_gets_one_line_with_the_cause(cause, read):
    with pytest.raises(AltlibError, match=rf"^[^\n]*{cause}[^\n]*$"):
        read(BROKEN[cause])


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(a=data)])
def test_a_packed_file_is_measured_before_it_is_kept(pack, tmp_path, monkeypatch):
    monkeypatch.setattr("altlib._core.text.MAX_TEXT", 10**4)
    (tmp_path / "a").write_bytes(pack(b"1" * 10**5))
    with pytest.raises(AltlibError, match="unpacked bytes are more than the limit"):
        text.read_bytes(tmp_path / "a")
