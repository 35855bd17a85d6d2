"""A model of one's own: `altlib.fit_echoes` against xarray's curvefit, on one core."""

import time

import numpy as np
from scipy.special import ndtr

import altlib

START = {"epoch": 31.0, "width": 1.5, "amplitude": 1.0, "decay": 0.01}
ECHOES, FOR_CURVEFIT = 20_000, 1_000


def brown(gate, epoch, width, amplitude, decay):
    delay = gate - epoch
    return 0.02 + amplitude * ndtr(delay / width - decay * width) * np.exp(-decay * delay)


def timed(work):
    """The result, and the least CPU time of three tries."""
    times = []
    for _ in range(3):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return result, min(times)


def main() -> None:
    epochs = np.random.default_rng(0).normal(31.5, 0.5, ECHOES)
    echoes = altlib.simulate.noisy_echoes("hy2a", ECHOES, swh=3, epoch=epochs)
    few = echoes.waveform[:FOR_CURVEFIT].assign_coords(gate=np.arange(128.0))
    ours, our_time = timed(lambda: altlib.fit_echoes(echoes, brown, START))
    theirs, their_time = timed(lambda: few.curvefit("gate", brown, p0=START))

    our_rate, their_rate = ECHOES / our_time, FOR_CURVEFIT / their_time
    print(f"fit_echoes: {our_rate:,.0f} echoes a second; curvefit: {their_rate:,.0f}")
    print(f"fit_echoes is {our_rate / their_rate:.1f} times as fast.")
    for name in START:
        miss = (
            ours[name].values[:FOR_CURVEFIT] - theirs.curvefit_coefficients.sel(param=name).values
        )
        error = np.sqrt((ours[f"{name}_error"] ** 2).mean().item())
        print(f"{name}: they differ by at most {np.abs(miss).max() / error:.3f} standard errors")


if __name__ == "__main__":
    main()
