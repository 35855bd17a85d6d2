"""Which values are bad, by the flags that a file declares and those that a layout lists."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import warn
from altlib._parsing.declarations import flags_of, read_marks
from altlib.io.layouts import Layout
from altlib.io.rates import Echoes
from altlib.io.recognition import Contents

Mask = NDArray[np.bool_]

_WHOLE_RECORD = ("flag", "quality_flag")  # such a flag is of every variable, unless one claims it


class Quality:
    """The flags of one file. ``of_track`` is whether its wave heights are read, or its echoes."""

    def __init__(
        self, contents: Contents, layout: Layout, echoes: Echoes, *, of_track: bool
    ) -> None:
        self.contents, self.layout, self.echoes, self.of_track = contents, layout, echoes, of_track
        found = ((contents.find([path]), codes) for path, codes in layout.good.items())
        self._listed = [(flag, codes) for flag, codes in found if flag is not None]

    def bad_records(self, variables: Mapping[str, Any]) -> NDArray[np.int8] | None:
        """1 where a flag condemns a whole measurement; None if the file has no such flag."""
        echoes = self.echoes
        bad = [
            ~np.isin(echoes.read(flag), codes)
            for flag, codes in self._listed
            if codes and echoes.reaches(flag)
        ]
        if "quality" in variables:
            bits = np.nan_to_num(echoes.read(variables["quality"]), nan=-1).astype(np.int64)
            bad.append(bits & self.layout.quality_mask != 0)
        marked = [self.declared_bad(variable) for variable in self._vital(variables)]
        if self.of_track:
            marked.append(self._wave_heights_not_good(variables["agency_swh"]))
        bad += [mask for mask in marked if mask is not None]
        return np.any(bad, axis=0).astype(np.int8) if bad else None

    def declared_bad(self, variable: Any) -> Mask | None:
        """Where a variable's own flags say that it is bad; None if it has none to apply."""
        return self._marked(variable, flags_of(variable), needs_check=False)

    def _vital(self, variables: Mapping[str, Any]) -> list[Any]:
        """The variables without which a measurement is of no use, a track's wave height aside."""
        vital = [variables.get(name) for name in ("time", "latitude", "longitude")]
        if not self.of_track:
            vital.append(variables["waveform"])
        elif self.layout.instrument:  # one fit of one echo gives both the range and the wave height
            slow = self.layout.at_one_hz
            vital += [variables.get("agency_range")]
            vital += [self.contents.find(slow.agency_swh), self.contents.find(slow.agency_range)]
        return list({id(variable): variable for variable in vital if variable is not None}.values())

    def _wave_heights_not_good(self, swh: Any) -> Mask | None:
        flags = flags_of(swh)
        neighbours = swh.group().variables
        general = [v for name, v in neighbours.items() if name.lower() in _WHOLE_RECORD]
        if general := [flag for flag in general if flag.shape == swh.shape]:
            claimed = [flag for variable in neighbours.values() for flag in flags_of(variable)]
            flags += [flag for flag in general if not _among(flag, claimed)]
        return self._marked(swh, flags, needs_check=True)

    def _marked(self, variable: Any, flags: Iterable[Any], *, needs_check: bool) -> Mask | None:
        masks = []
        for flag in flags:
            if _among(flag, (listed for listed, _ in self._listed)):  # the layout has decided
                continue
            bad = self._judged(flag, variable, needs_check)
            if bad.size == self.echoes.count or self.echoes.reaches(flag):
                masks.append(self.echoes.spread(flag, bad.astype(float)) == 1)
        return np.any(masks, axis=0) if masks else None

    def _judged(self, flag: Any, variable: Any, needs_check: bool) -> Mask:
        """The bad values by one flag, with a warning if it is not understood."""
        marks = read_marks(flag, variable.shape)
        bad = marks.bad
        # Where a file has checked its wave heights, those that it passed over are in doubt.
        if needs_check and not (marks.unchecked | marks.bad | marks.unknown).all():
            bad = bad | marks.unchecked
        # A mission's layout knows which flags are only states, such as the kind of orbit.
        if not marks.unknown.any() or (self.layout.instrument and not needs_check):
            return bad
        remedy = f"a layout file can give its good codes, as good = {{ {flag.name} = [1, 2] }}"
        if marks.explained:
            words = ", ".join(marks.unknown_words[:5])
            warn(f"{flag.name} says {words}, which is not understood and counts as bad; {remedy}")
            return bad | marks.unknown
        if "flag" in flag.name.lower() and np.mean(marks.codes == 0) > 0.5:
            return marks.codes != 0  # a flag that is mostly 0 is raised for a fault
        warn(f"{flag.name} does not say which of its codes are good, and was not applied; {remedy}")
        return bad


def _among(variable: Any, others: Iterable[Any]) -> bool:
    return any(variable is other for other in others)
