"""Which values are bad, by the flags that a file declares and those that a layout lists."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import warn
from altlib._parsing.declarations import flags_of, read_marks
from altlib._parsing.flag_words import subject_of
from altlib._parsing.statements import spaced
from altlib.io.layouts import Layout
from altlib.io.rates import Echoes
from altlib.io.recognition import Contents

Mask = NDArray[np.bool_]

_WHOLE_RECORD = ("flag", "quality_flag")  # such a flag is of every variable, unless one claims it
# What else the name of a flag may say, if it bears on a track's wave heights.
_SUBJECTS = re.compile("(?i)|validation|rejection|edit(ing)?|swh|hs|waves?|pos|position|location")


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
        return self._marked(swh, flags_of(swh) + self._unclaimed(swh), needs_check=True)

    def _unclaimed(self, swh: Any) -> list[Any]:
        """The flags that are named for the wave height or the record, and belong to no variable."""
        neighbours = swh.group().variables.values()
        named = [v for v in neighbours if self._bears_on(v, swh) and v.shape == swh.shape]
        if not named:
            return []
        claimed = [flag for variable in neighbours for flag in flags_of(variable)]
        claimed += [listed for listed, _ in self._listed]
        return [flag for flag in named if not _among(flag, claimed) and not _may_be_states(flag)]

    def _bears_on(self, variable: Any, swh: Any) -> bool:
        """Whether a variable's name makes it a flag of the record or of the wave height."""
        if variable.name.lower() in _WHOLE_RECORD:
            return True
        if self.layout.instrument or variable is swh:  # a mission's layout lists its flags
            return False
        subject = subject_of(variable.name)
        if subject is None or not (_SUBJECTS.fullmatch(subject) or subject == spaced(swh.name)):
            return False
        return "flag_meanings" in variable.ncattrs() or np.dtype(variable.dtype).kind != "f"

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
        remedy = _remedy(flag)
        if marks.explained:
            words = ", ".join(marks.unknown_words[:5])
            warn(f"{flag.name} says {words}, which is not understood and counts as bad; {remedy}")
            return bad | marks.unknown
        if "flag" in flag.name.lower() and np.mean(marks.codes == 0) > 0.5:
            return marks.codes != 0  # a flag that is mostly 0 is raised for a fault
        warn(f"{flag.name} does not say which of its codes are good, and was not applied; {remedy}")
        return bad


def _may_be_states(flag: Any) -> bool:
    """Whether a flag has bits that need not be faults, with a warning if any is set.

    A word such as ``flags`` often holds the state of the instrument too, for a whole mission.
    """
    if "flag_masks" not in flag.ncattrs() or flag.name.lower() in _WHOLE_RECORD:
        return False
    if read_marks(flag).bad.any():
        warn(f"{flag.name} has bits set that may mark faults, and was not applied; {_remedy(flag)}")
    return True


def _remedy(flag: Any) -> str:
    return f"a layout file can give its good codes, as good = {{ {flag.name} = [1, 2] }}"


def _among(variable: Any, others: Iterable[Any]) -> bool:
    return any(variable is other for other in others)
