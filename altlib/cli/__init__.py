"""The ``altlib`` command. Each subcommand imports what it needs only when it runs."""

import typer

from altlib import __version__
from altlib.cli import along_track, buoy, lut, missions, reproduce, samples, sigma0

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback(invoke_without_command=True)
def main(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
    """Reproduce four papers on China's ocean radars, and process your own files.

    Exit status: 0 done, 1 something failed, 2 a wrong call.
    """
    if version:
        print(f"altlib {__version__}")
        raise typer.Exit


app.command(cls=reproduce.PairedOptions)(reproduce.reproduce)
app.command()(along_track.retrack)
app.command()(along_track.track)
app.command()(lut.lut)
app.command(cls=buoy.ListedBuoys)(buoy.buoy)
app.command()(sigma0.sigma0)
app.command()(missions.missions)
app.command()(samples.samples)
