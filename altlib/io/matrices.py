"""The named arrays in NumPy's .npy and .npz files and in MATLAB's .mat files."""

import math
import zipfile
from typing import Any

import numpy as np

from altlib._core.errors import AltlibError, PathLike, damaged, optional, warn
from altlib._core.limits import MAX_UNPACKED, check_size
from altlib._core.text import ZIP, unpacked


def read_matrices(path: PathLike) -> dict[str, Any]:
    """A file's arrays by name; none if it is of no such format. Sizes are checked first."""
    with unpacked(path) as file:
        start = file.read(16)
        file.seek(0)
        for magic, reader in _READERS.items():
            if start.startswith(magic):
                with damaged("a file of arrays"):
                    return reader(file)
    return {}


def _npy(file: Any, name: str = "") -> dict[str, Any]:
    npy = np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = header(file)
    check_size("unpacked bytes", math.prod(shape) * dtype.itemsize, MAX_UNPACKED)
    if dtype.hasobject and name:
        warn(f"{name} was left out, since loading Python objects can run any code; save it as text")
        return {}
    file.seek(0)
    return {name: npy.read_array(file, allow_pickle=False)}


def _npz(file: Any) -> dict[str, Any]:
    archive = zipfile.ZipFile(file)
    arrays: dict[str, Any] = {}
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    check_size("unpacked bytes", sum(member.file_size for member in members), MAX_UNPACKED)
    for member in members:
        arrays |= _npy(archive.open(member), member.filename.removesuffix(".npy"))
    return arrays


def _mat(file: Any) -> dict[str, Any]:
    from scipy.io import matlab

    others = ("char", "cell", "struct", "object", "sparse", "function", "opaque")
    shapes = {name: shape for name, shape, kind in matlab.whosmat(file) if kind not in others}
    if not shapes:
        raise AltlibError("holds no array of numbers; a struct needs saving with -struct")
    check_size("unpacked bytes", 8 * sum(map(math.prod, shapes.values())), MAX_UNPACKED)
    arrays = matlab.loadmat(file, variable_names=[*shapes])
    return {name: arrays[name] for name in shapes}


def _hdf5(file: Any) -> dict[str, Any]:
    """MATLAB 7.3 writes its arrays to HDF5 transposed, and a struct as a group."""
    h5py, found = optional("h5py", "a MATLAB 7.3 file"), {}

    def note(path: str, item: Any) -> None:
        stored = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
        if stored and item.dtype.kind in "fiu" and not path.startswith("#"):
            name = path.rpartition("/")[2]
            found[path if name in found else name] = item

    h5py.File(file, "r").visititems(note)
    check_size("unpacked bytes", sum(item.nbytes for item in found.values()), MAX_UNPACKED)
    return {name: item[...].T for name, item in found.items()}


_READERS = {b"\x93NUMPY": _npy, ZIP: _npz, b"MATLAB 7.3": _hdf5, b"MATLAB": _mat}
