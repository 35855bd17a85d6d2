"""The measured samples: other people's data, fetched on request and pinned by checksum."""

import csv
import os
from fnmatch import fnmatch
from pathlib import Path

from platformdirs import user_cache_path

from altlib._core.errors import AltlibError, naming
from altlib._core.resources import DATA

SOURCE = "https://raw.githubusercontent.com"
BARENTS = "CS_OFFL_SIR_LRM_1B_20221214*"
SAHARA = "CS_OFFL_SIR_LRM_1B_20200930*"
JASON = "JA1_GPN_*"


def catalogue() -> list[dict[str, str]]:
    """Each sample's name, credit, place on GitHub and SHA-256."""
    with (DATA / "samples.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def sample_folder() -> Path:
    """The folder that ALTLIB_SAMPLES names, or else the user's cache."""
    return Path(os.environ.get("ALTLIB_SAMPLES") or user_cache_path("altlib") / "samples")


def find_sample(pattern: str) -> Path:
    """The first sample whose name matches a glob pattern. This never uses the network.

    New samples go at the end of the catalogue, so that a pattern keeps its meaning.
    """
    names = [entry["name"] for entry in catalogue() if fnmatch(entry["name"], pattern)]
    if not names:
        raise AltlibError(f"no sample is named {pattern}")
    if not (path := sample_folder() / names[0]).is_file():
        raise AltlibError(f"{path}: the sample is missing; `altlib samples` downloads it")
    return path


def fetch(entry: dict[str, str], source: str = SOURCE) -> Path:
    """Download one sample, unless the folder holds it already."""
    import pooch
    import requests

    pooch.get_logger().setLevel("ERROR")
    url = "/".join([source.rstrip("/"), entry["repository"], entry["commit"], entry["path"]])
    folder, download = sample_folder(), pooch.HTTPDownloader(timeout=30)
    with naming(folder / entry["name"]):
        try:
            return Path(pooch.retrieve(url, entry["sha256"], entry["name"], folder, None, download))
        except requests.HTTPError as error:
            raise AltlibError(f"the server refused it: {error}") from error
        except requests.RequestException as error:
            raise AltlibError(
                f"cannot reach {source}. If you are offline, copy the samples from another "
                "machine and set ALTLIB_SAMPLES to their folder"
            ) from error
        except ValueError as error:
            raise AltlibError("the download has the wrong checksum, and was discarded") from error
