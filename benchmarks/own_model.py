"""Models of one's own: `altlib.fit_echoes` against xarray's curvefit, with equal weights."""

from functools import partial

import numba
import numpy as np
from scipy.special import ndtr

import altlib
from altpapers.cells import method_of
from benchmarks.timing import best_time, threads

ECHOES, FOR_CURVEFIT = 10_000, 300
HY2 = altlib.instrument("hy2a")
series = partial(method_of("hy2_swh").hayne, radar=HY2)


def brown(gate, epoch, width, amplitude, decay):
    delay = gate - epoch
    return 0.02 + amplitude * ndtr(delay / width - decay * width) * np.exp(-decay * delay)


def hayne(gate, epoch, width, amplitude, decay):
    return 0.02 + series(gate, epoch, width, amplitude, decay, 4e-4)


def compare(model, echoes):
    start = {"epoch": 31.0, "width": 1.5, "amplitude": 1.0, "decay": 0.01}
    few = echoes.waveform[:FOR_CURVEFIT].assign_coords(gate=np.arange(128.0))
    ours = partial(altlib.fit_echoes, echoes, model, start)
    theirs = partial(few.curvefit, "gate", model, p0=start)

    their_rate = FOR_CURVEFIT / best_time(theirs, 3)
    print(f"{model.__name__}: curvefit fits {their_rate:,.0f} echoes a second")
    for cores in sorted({1, numba.get_num_threads()}):
        with threads(cores):
            rate = ECHOES / best_time(ours, 3)
        print(
            f"  fit_echoes on {cores} core(s): {rate:,.0f}, or {rate / their_rate:.1f} times that"
        )
    fit, found = ours().isel(time=slice(FOR_CURVEFIT)), theirs().curvefit_coefficients
    misses = [(fit[name] - found.sel(param=name)) / fit[f"{name}_error"] for name in start]
    print(f"  They differ by at most {np.abs(misses).max():.3f} standard errors.")


def main() -> None:
    epochs = np.random.default_rng(0).normal(HY2.tracking_gate, 0.5, ECHOES)
    echoes = altlib.simulate.noisy_echoes(HY2, ECHOES, swh=3, epoch=epochs)
    for model in (brown, hayne):
        compare(model, echoes)


if __name__ == "__main__":
    main()
