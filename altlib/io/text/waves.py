"""Wave heights in time from a plain table, such as a buoy's record or an altimeter's track."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, NotUnderstoodError, PathLike, naming, warn
from altlib._parsing import flag_words, positions, wave_names
from altlib._parsing.dates import TableTimes, date_parts, times_of
from altlib._parsing.sheets import Lines, sheet_of
from altlib._parsing.statements import Statement, decide, outside_brackets
from altlib._parsing.text import NUMBER, bare, filled_lines, read_text
from altlib._parsing.times import decode_time
from altlib._parsing.units import length_stated, scale_in_title, wave_unit_in_title
from altlib._parsing.zones import clock_in_label
from altlib.io import observations
from altlib._parsing.networks import Network, network_of
from altlib.io.observations import Choices, Observations
from altlib.io.text import columns as labels
from altlib.io.text import companions
from altlib.io.text.columns import Columns

#: A time at which a row was sent or stored, which may be hours after the waves were measured.
_DELIVERY = re.compile(r"(?i)receiv|recept|transmi|upload|download|insert|creat|updat|process|接收")


def read_wave_table(
    path: PathLike, choices: Choices, layout: Mapping[str, Any] | None = None
) -> Observations:
    """The rows of a table. A ``layout`` may name its time, latitude and longitude."""
    with naming(path):
        return wave_table(filled_lines(read_text(path)), choices, layout or {})


def wave_table(lines: Lines, choices: Choices, layout: Mapping[str, Any]) -> Observations:
    """`read_wave_table`, given the file's lines."""
    columns, title, network = _columns_of(lines)
    if network.variable:
        columns, wave = _one_quantity(columns, network, choices)
    else:
        wave = _wave_label(columns, network, choices)
        _check_title_against(wave, columns, title, choices)
    swh, unit = _heights(columns, wave, title, choices)
    times = _times(columns, f"{title}\n{network.date_order}", choices, layout)
    assert times.time is not None
    reading = {
        "swh": f"the column {wave!r}" + (f" of a {network.name} table" if network.name else ""),
        "unit": unit,
        "time": f"{' and '.join(map(repr, times.labels))} in {times.clock}",
    }
    rows = Observations(times.time, swh, reading, columns=columns)
    _place(rows, title, network, choices, layout)
    _apply_flags(rows, wave, network.flags | flag_words.legend_in(title))
    rows.station = companions.station_ids(columns, choices.station)
    if rows.station is None:
        stated = network.station_in(lines[0][1])
        rows.names = [stated] if stated else observations.station_in_title(title)
        if choices.station is None:
            companions.warn_of_series_in_turn(columns, rows.time)
    return rows


def _columns_of(lines: Lines) -> tuple[Columns, str, Network]:
    """A table's columns by label, its title, and the network that it is from."""
    header, numbers, texts, title = sheet_of(lines, as_text=companions.stays_text)
    if header is None:
        raise AltlibError("has no header: name its columns, as in time,swh")
    network = network_of(header, lines[0][1])
    for word in network.header_words:
        header = [label.replace(f" ({word})", "") for label in header]
    if network.first_cell:  # that line is no prose
        title = title.partition("\n")[2]
    places = range(len(header))
    columns = labels.labelled(header, places, (texts.get(i, numbers[:, i]) for i in places))
    return {name: labels.without_fills(c, title) for name, c in columns.items()}, title, network


def _one_quantity(columns: Columns, network: Network, choices: Choices) -> tuple[Columns, str]:
    """The wave height's rows of a long table, with their values labelled by that quantity."""
    variable, value = (
        labels.label_of("column", name, columns) for name in (network.variable, network.value)
    )
    quantities = np.char.upper(np.array(columns[variable], str))
    wanted = network.swh if choices.swh in (None, value) else [str(choices.swh).upper()]
    ids = companions.station_ids(columns, choices.station)
    ids = np.zeros(len(quantities)) if ids is None else ids
    kept, used = np.zeros(len(quantities), bool), []
    for name in wanted:  # each station gives the best quantity that it has
        rows = (quantities == name) & ~pd.Series(ids).isin(ids[kept]).to_numpy()
        kept |= rows
        used += [name] if rows.any() else []
    if not used:
        found = ", ".join(pd.unique(quantities)[:20])
        raise AltlibError(f"has no {' or '.join(wanted)} among {found}; {choices.swh_remedy}")
    wave = " or ".join(used) + value.removeprefix(outside_brackets(value))
    chosen = {
        wave if label == value else label: (
            np.array(cells, object)[kept].tolist() if isinstance(cells, list) else cells[kept]
        )
        for label, cells in columns.items()
    }
    return chosen, wave


def _wave_label(columns: Columns, network: Network, choices: Choices) -> str:
    if choices.swh is not None:
        return labels.label_of("column for swh", choices.swh, columns)
    for name in network.swh:
        if found := [label for label in columns if bare(label) == name.lower()]:
            return found[0]

    def metres(label: str) -> NDArray[np.float64]:
        unit, values = observations.unit_in_name(label), columns[label]
        numbers = pd.to_numeric(values, errors="coerce") if isinstance(values, list) else values
        return numbers * ((unit and unit.value) or 1.0)

    return observations.chosen_wave_height(columns, metres, choices)


def _check_title_against(wave: str, columns: Columns, title: str, choices: Choices) -> None:
    """Warn if a mere "wave height" may be the swell or the highest wave that the title names."""
    if choices.swh or wave_names.kind_of(wave) != wave_names.UNSPECIFIED:
        return
    explained = any(re.search("(?i)swell|max|wind.?(sea|wave)", label) for label in columns)
    lines = [line for line in title.splitlines() if wave_names.describes_another_height(line)]
    if lines and not explained:
        observations.doubt_wave_height(wave, lines[0], choices)


def _heights(columns: Columns, wave: str, title: str, choices: Choices) -> tuple[Any, str]:
    """The wave heights in metres, and the words that say which unit they were read in."""
    cells, source = columns[wave], companions.unit_column(columns, wave)
    own_units = columns[source] if source else []
    if isinstance(cells, list) and any(map(_number_and_unit, cells[:99])):
        pairs = [_number_and_unit(cell) or (cell, "") for cell in cells]
        cells, own_units, source = [n for n, _ in pairs], [u for _, u in pairs], wave
    numbers = labels.numbers_in(wave, {wave: cells})
    if not choices.units:
        scale = scale_in_title(title)
        decide([scale], "unit of wave height", choices.units_remedy, "No factor is applied")

    stated = {unit: length_stated(unit, f"{source}: {unit}") for unit in dict.fromkeys(own_units)}
    common: list[Statement[float] | None] = [
        observations.unit_in_name(wave),
        wave_unit_in_title(title),
    ]
    if not any(stated.values()):
        metres, words = observations.chosen_unit(common, choices)
        return observations.in_metres(numbers, metres), words
    # A row that states no unit has the first one that the column states.
    first = next(filter(None, stated.values()))
    units = {
        unit: observations.chosen_unit([own or first], choices) for unit, own in stated.items()
    }
    factors = labels.each_distinct(lambda unit: units[unit][0], own_units)
    words = " and ".join(dict.fromkeys(words for _, words in units.values()))
    return observations.in_metres(numbers, factors), words


def _number_and_unit(cell: str) -> tuple[str, str] | None:
    """The two parts of a cell such as "6.5 ft"."""
    number = NUMBER.match(cell)
    unit = cell[number.end() :].strip() if number else ""
    return (number[0], unit) if number and unit.isalpha() else None


def _times(columns: Columns, title: str, choices: Choices, layout: Mapping[str, Any]) -> TableTimes:
    columns = columns if "time" in layout else _without_times_of_delivery(columns)
    label = labels.label_for("time", columns, layout) if "time" in layout else _time_label(columns)
    times = times_of(columns, label, title, choices.clock(), choices.zone_remedy)
    if times.undated is not None and re.search("(?i)stamp|epoch", label):
        if not re.fullmatch(r"(?i)epoch.?time", label):  # which is another name for Unix time
            warn(f"{label} was read as Unix time, counted from 1970; label it 'time (unix)' if so")
        step = "milliseconds" if (times.undated > 1e11).any() else "seconds"
        time = decode_time(times.undated, f"{step} since 1970-01-01")
        times = TableTimes(time, labels=[label], clock="Unix time")
    if times.time is None:
        raise AltlibError("has no dates; label numbers as 'time (excel)' or 'days since 1950-1-1'")
    return times


def _without_times_of_delivery(columns: Columns) -> Columns:
    """The columns, less the date and the time of delivery if the measurement has its own."""
    others = {label: cells for label, cells in columns.items() if not _DELIVERY.search(label)}
    dropped = []
    if labels.labels_for("time", others):
        dropped += [label for label in columns if labels.strength(label, "time")]
    if "date" in date_parts(others):
        dropped += [label for label in columns if "date" in date_parts([label])]
    return {name: cells for name, cells in columns.items() if name in others or name not in dropped}


def _time_label(columns: Columns) -> str:
    """The column of times. Of several, one that names its clock is taken."""
    found = labels.labels_for("time", columns)
    zoned = [label for label in found if (clock := clock_in_label(label)) and clock.value]
    if len(found) > 1 and not zoned:
        warn(f"{found[0]} was taken for the time, not {found[1]}; to change that, label one 'time'")
    return next(iter(zoned + found), "")


def _place(
    rows: Observations, title: str, network: Network, choices: Choices, layout: Mapping[str, Any]
) -> None:
    """Give the rows their position, from their columns or else from the title."""
    try:
        north, east = (_axis_label(axis, rows.columns, layout, choices) for axis in positions.AXES)
        if not (north and east):
            observations.place_by_title(rows, title, choices)
            return
        rows.latitude = labels.degrees_in(
            north, rows.columns, "latitude", title, choices.position_remedy
        )
        rows.longitude = labels.degrees_in(
            east, rows.columns, "longitude", title, choices.position_remedy
        )
    except NotUnderstoodError as error:
        observations.do_without_position(rows, error)
        return
    rows.reading["position"] = f"from {north!r} and {east!r}"
    # Someone may have put a network's western longitudes right already.
    unsigned = not ((rows.longitude < 0) | (rows.longitude > 180)).any()
    if network.longitude_west and unsigned:
        rows.longitude = -rows.longitude
        rows.reading["position"] += ", which counts to the west"


def _axis_label(axis: str, columns: Columns, layout: Mapping[str, Any], choices: Choices) -> str:
    """The column of a latitude or a longitude; "" if there is none."""
    if axis in layout:
        return labels.label_for(axis, columns, layout)
    found = labels.labels_for(axis, columns)
    numeric = [label for label in found if not isinstance(columns[label], list)] or found
    minutes = [n for n in columns if labels.strength(n, axis) and re.search(r"(?i)[\W_]min", n)]
    if len(both := list(dict.fromkeys(numeric + minutes))) > 1:
        raise NotUnderstoodError(
            f"the {axis} is in two columns, {both[0]} and {both[1]}; {choices.position_remedy}"
        )
    return next(iter(numeric), "")


def _apply_flags(rows: Observations, wave: str, legend: Mapping[str, str]) -> None:
    """Blank the wave heights, times and positions that their own flags mark as bad."""
    marks = companions.flagged(rows.columns, wave, np.isfinite(rows.swh), legend)
    for quantity, flags in marks.items():
        for label, bad in flags.items():
            observations.blank(rows, quantity, label, bad)
