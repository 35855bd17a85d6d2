"""A batch finds its inputs, names their outputs, resumes, and overwrites nothing of the user's."""

import shutil
from pathlib import Path

import netCDF4
import pytest
import xarray as xr

import altlib
from altlib.cli import batch
from altlib.io.files import checksum

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty folder to work in. Real pictures are slow, and are tested elsewhere."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("altlib.plot.style.rendered", lambda draw, suffix: b"picture")


@pytest.fixture
def track(command):
    """Run `altlib track`, and give the counts of its summary."""

    def run(words):
        result = command("track", "--out", "out", *words.split())
        summary = next(line for line in result.stdout.splitlines() if line.startswith("Files:"))
        return [int(word) for word in summary.split() if word.isdigit()]

    return run


def write_track(name, swh=2.0):
    rows = (f"2020-01-01T00:00:{i:02},{30 + i / 20},-40,{swh + i % 2 / 50}\n" for i in range(9))
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("time,lat,lon,swh\n" + "".join(rows))


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("form", ["netcdf", "csv"])
def test_only_what_has_changed_is_done_again(form, track):
    write_track("a.txt"), write_track("b.txt")
    call = f"?.txt --format {form}"
    assert track(call) == [2, 0, 0]
    names = contents().keys()
    assert track(call) == [0, 2, 0]
    write_track("b.txt", 3)
    assert track(call) == [1, 1, 0]
    assert track(f"{call} --time 2020/") == [2, 0, 0]
    assert contents().keys() == names


def test_a_change_of_our_code_is_noticed_but_not_its_place(track, monkeypatch):
    write_track("a.txt")
    track("a.txt")
    copy = shutil.copytree(batch.PACKAGE, "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(batch, "PACKAGE", Path(copy))
    assert track("a.txt") == [0, 1, 0]
    Path("copy/io/missions/new.toml").write_text("\n")
    assert track("a.txt") == [1, 0, 0]


def change_a_value(path):
    with netCDF4.Dataset(path, "a") as file:
        file["swh"][0] = 9


def append_a_line(path):
    path.write_bytes(path.read_bytes() + b"\n")


@pytest.mark.parametrize(
    ("form", "name", "edit"),
    [
        ("netcdf", "a.nc", change_a_value),
        ("netcdf", "a.nc", lambda path: altlib.save(altlib.open_track(path), path)),
        ("netcdf", "a.nc", lambda path: path.write_text("")),
        ("netcdf", "a.png", append_a_line),
        ("csv", "a.csv", append_a_line),
        ("csv", "a.csv.json", append_a_line),
    ],
)
def test_an_output_that_the_user_changed_is_left_alone(form, name, edit, track):
    write_track("a.txt")
    call = f"a.txt --plot --format {form}"
    track(call)
    edit(Path("out", name))
    edited = contents()[name]
    assert track(f"{call} --time 2020/") == [1, 0, 0]
    assert track(f"{call} --time 2020/") == [0, 1, 0]
    assert contents()[name] == edited


@pytest.mark.parametrize("name", ["a.csv", "a.csv.json", "a.png"])
def test_a_file_of_the_users_keeps_its_name(name, track):
    write_track("a.txt"), write_track(f"out/{name}")
    mine = contents()[name]
    assert track("a.txt --format csv --plot") == [1, 0, 0]
    assert (contents()[name], len(contents())) == (mine, 4)


def test_a_picture_is_always_of_the_values_beside_it(track, monkeypatch):
    write_track("a.txt")
    track("a.txt")
    assert track("a.txt --plot") == [1, 0, 0]
    assert track("a.txt") == [0, 1, 0]
    monkeypatch.setattr("altlib.plot.style.rendered", lambda draw, suffix: b"another")
    track("a.txt --time 2020/")
    assert contents()["a.png"].startswith(b"another")


def test_outputs_with_one_stem_have_a_picture_each(track):
    write_track("a.txt"), write_track("b/a.txt", 3)
    track("a.txt --plot")
    first = contents()["a.png"]
    assert track("b/a.txt --plot --format csv") == [1, 0, 0]
    assert track("b/a.txt --plot --format csv") == track("a.txt --plot") == [0, 1, 0]
    assert (contents()["a.png"], len(list(Path("out").glob("*.png")))) == (first, 2)


def test_outputs_appear_together_or_not_at_all(track, monkeypatch):
    write_track("a.txt")
    track("a.txt --plot --format csv")
    before, replace = contents(), Path.replace

    def in_use(path, target):  # as Windows answers for a table that a spreadsheet has open
        if path == Path("out/a.png"):
            raise PermissionError(13, "In use")
        return replace(path, target)

    for name, fault in (("pathlib.Path.replace", in_use), ("altlib.plot.style.rendered", None)):
        with monkeypatch.context() as patch:
            patch.setattr(name, fault)
            assert track("a.txt --plot --format csv --time /2020-01-01T00:00:05") == [0, 0, 1]
        assert contents() == before


def test_namesakes_never_overwrite_each_other_even_when_moved(track):
    names = ["a/pass.txt", "b/pass.txt", "b/pass.dat"]
    for swh, name in enumerate(names, 1):
        write_track(name, swh)
    track("b/pass.txt"), track("a")
    assert track("a b") == [1, 2, 0]
    stored = {xr.load_dataset(path).input_sha256 for path in Path("out").iterdir()}
    assert stored == set(map(checksum, names))
    shutil.move("a", "moved")
    track("moved b")
    assert len(contents()) == 3
    write_track("a/pass.txt", 4)
    assert track("a b moved") == [1, 3, 0]
    assert len(contents()) == 4


def test_another_product_of_the_same_input_replaces_nothing(command):
    altlib.save(altlib.simulate.simulate_telemetry("2011-10-20", 1, scene=-15), "raw.nc")
    command("sigma0", "raw.nc", "--out", "out")
    assert "no directions" in command("sigma0", "raw.nc", "--out", "out", "--winds").stdout
    assert "1 up to date" in command("sigma0", "raw.nc", "--out", "out", "--winds").stdout
    products = {path.name: xr.load_dataset(path).product for path in Path("out").iterdir()}
    assert products.pop("raw.nc") == "scatterometer_sigma0"
    assert list(products.values()) == ["scatterometer_winds"]


def test_folders_are_searched_through_links_without_hidden_files_and_outputs(track):
    write_track("far/deep/a.csv"), write_track("in/.hidden.csv"), write_track("in/b.csv", 3)
    mine = contents("in")
    Path("in/link").symlink_to("../far"), Path("far/loop").symlink_to("../in")
    assert track("in --out in --format csv --plot") == [2, 0, 0]
    assert track("in --out in") == [2, 0, 0]
    assert track("in --out in") == [0, 2, 0]
    assert Path("in/b.csv").read_bytes() == mine["b.csv"]


def test_a_bad_file_gets_a_line_and_the_rest_go_on(command):
    write_track("in/z.txt"), Path("in/b.nc").write_text("<html>503</html>"), Path("empty").mkdir()
    result = command("track", "in", "absent.nc", "none*.nc", "empty", "--out", "out")
    assert (result.exit_code, [*contents()]) == (1, ["z.nc"])
    named = [line.split(": ")[1] for line in result.stderr.splitlines()]
    assert named == ["in/b.nc", "absent.nc", "none*.nc", "empty"]


def add_a_variable(path):
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("mask", "i1", ("time",))[:] = 1


@pytest.mark.parametrize(
    "edit", [add_a_variable, lambda path: xr.load_dataset(path).to_netcdf(path)]
)
def test_an_earlier_releases_output_that_was_changed_is_left_alone(edit, command):
    stored = Path(__file__).parents[1] / "stored/6c3f254"
    shutil.copytree(stored / "coastal", "out")
    edit("out/pass.nc")
    before = contents()
    assert command("retrack", stored / "pass.nc", "--out", "out").exit_code == 0
    assert before.items() < contents().items()


def test_the_list_of_commands_is_not_cut_off(command):
    listing = command("--help").stdout.partition("Commands:")[2]
    assert "retrack" in listing and "..." not in listing
