"""The named arrays in NumPy's .npy and .npz files and MATLAB's .mat files, read when needed."""

import math
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, damaged, optional
from altlib._core.limits import MAX_UNPACKED, check_size
from altlib._parsing.archives import ZIP


class Matrix(NamedTuple):
    """An array whose size can be checked before it is loaded."""

    shape: tuple[int, ...]
    kind: str
    load: Callable[[], NDArray[Any]]

    @property
    def numeric(self) -> bool:
        """Whether it holds real numbers."""
        return bool(re.match("u?int|double|single|float|sparse", self.kind))


def matrices_in(file: Any) -> dict[str, Matrix] | None:
    """The arrays of an open file, by name; None if it is of no such format."""
    start = file.read(16)
    file.seek(0)
    for magic, kind, listing in (
        (b"\x93NUMPY", "a .npy file", lambda file: {"": _npy(file, "", file.seek(0, 2))}),
        (ZIP, "a .npz file", _npz),
        (b"MATLAB 7.3", "a MATLAB 7.3 file", _hdf5),
        (b"MATLAB", "a .mat file", _mat),
    ):
        if start.startswith(magic):
            with damaged(kind):
                found = listing(file)
            if magic == ZIP and not found:
                return None
            return {name: m._replace(load=partial(_load, m, kind)) for name, m in found.items()}
    return None


def _load(matrix: Matrix, kind: str) -> NDArray[Any]:
    bits = re.findall(r"\d+", matrix.kind.replace("single", "32")) or [64]
    check_size("unpacked bytes", math.prod(matrix.shape) * int(bits[0]) / 8, MAX_UNPACKED)
    with damaged(kind):
        return matrix.load()


def _npy(file: Any, name: str, size: int) -> Matrix:
    formats = np.lib.format
    file.seek(0)
    old = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(
        file
    )
    check_size("unpacked bytes", needed := math.prod(shape) * dtype.itemsize, MAX_UNPACKED)
    if not name and (dtype.hasobject or size - file.tell() < needed):
        raise AltlibError("is cut off, or holds Python objects")

    def load() -> NDArray[Any]:
        file.seek(0)
        return formats.read_array(file, allow_pickle=False)

    return Matrix(shape, dtype.name, load)


def _npz(file: Any) -> dict[str, Matrix]:
    archive = zipfile.ZipFile(file)
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    check_size("unpacked bytes", sum(member.file_size for member in members), MAX_UNPACKED)
    return {m.filename[:-4]: _npy(archive.open(m), m.filename, m.file_size) for m in members}


def _mat(file: Any) -> dict[str, Matrix]:
    from scipy.io import matlab

    def load(name: str) -> NDArray[Any]:
        file.seek(0)
        array = matlab.loadmat(file, variable_names=[name])[name]
        return array.toarray() if hasattr(array, "toarray") else array

    listed = matlab.whosmat(file)
    return {name: Matrix(shape, kind, partial(load, name)) for name, shape, kind in listed}


def _hdf5(file: Any) -> dict[str, Matrix]:
    """MATLAB writes its arrays to HDF5 transposed, and a struct as a group."""
    h5py, found = optional("h5py", "a MATLAB 7.3 file"), {}

    def note(path: str, item: Any) -> None:
        stored = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
        if stored and item.shape and not path.startswith("#") and item.dtype.kind in "fiu":
            kind = np.bytes_(item.attrs.get("MATLAB_class", item.dtype.name)).decode()
            name = path.rpartition("/")[2]
            matrix = Matrix(item.shape[::-1], kind, lambda: item[...].T)
            found[path.replace("/", ".") if name in found else name] = matrix

    h5py.File(file, "r").visititems(note)
    return found
