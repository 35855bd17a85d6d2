"""``altlib samples``."""

from altlib.cli.common import FAILED, exiting, option, progress


def samples(mirror: str | None = option("URL", "A mirror of GitHub's raw files.")) -> None:
    """Download the measured samples (30 MB), and check them.

    They go to the folder that ALTLIB_SAMPLES names, or else to your cache folder. The data
    belong to the agencies credited.
    """
    from altlib.io.samples import SOURCE, catalogue, fetch, sample_folder

    with exiting(FAILED), progress() as bar:
        for entry in bar.track(catalogue(), description="samples"):
            print(f"{fetch(entry, mirror or SOURCE).name} ({entry['credit']})", flush=True)
    print(f"The samples are in {sample_folder()}")
