"""`altlib samples`, against a server on loopback."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from altlib.io import samples
from altlib.io.files import checksum


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server with one sample, and an empty sample folder."""
    (folder := tmp_path / "server/owner/repository/abc").mkdir(parents=True)
    (folder / "far.txt").write_text("waves")
    entry = {
        "name": "near.txt",
        "credit": "NOAA",
        "repository": "owner/repository",
        "commit": "abc",
    }
    entry |= {"path": "far.txt", "sha256": hashlib.sha256(b"waves").hexdigest()}
    monkeypatch.setattr(samples, "catalogue", lambda: [entry])
    monkeypatch.setenv("ALTLIB_SAMPLES", str(tmp_path / "samples"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "server")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        server.call = ("samples", "--mirror", f"http://127.0.0.1:{server.server_port}")
        server.file = folder / "far.txt"
        yield server
        server.shutdown()


def test_a_sample_is_fetched_once_and_mended_if_damaged(mirror, command):
    assert "near.txt (NOAA)" in command(*mirror.call).stdout
    samples.find_sample("near.*").write_text("damaged")
    command(*mirror.call)
    assert samples.find_sample("near.*").read_text() == "waves"
    mirror.file.unlink()
    assert command(*mirror.call).exit_code == 0


@pytest.mark.parametrize("cause", ["wrong checksum", "404", "If you are offline"])
def test_a_failed_download_leaves_nothing(cause, mirror, command):
    if cause == "wrong checksum":
        mirror.file.write_text("other")
    elif cause == "404":
        mirror.file.unlink()
    else:
        mirror.shutdown()
        mirror.server_close()
    result = command(*mirror.call)
    assert (result.exit_code, cause in result.stderr) == (1, True)
    assert not list(samples.sample_folder().glob("*"))


def test_the_catalogue_pins_the_real_samples(sample):
    entries = samples.catalogue()
    assert [checksum(sample(entry["name"])) for entry in entries] == [e["sha256"] for e in entries]
