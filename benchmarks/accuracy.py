"""The exact retracker on HY-2 echoes from the tests' brute-force convolution."""

import numpy as np

import altlib
from tests.oracles import echoes as oracle

COUNT = 40_000


def main():
    print("SWH, mispointing: SWH bias (cm), SWH^2 bias (m^2), scatter and bound (m),")
    print("error bar / scatter, range bias (mm), flagged (%)")
    for swh in (0.5, 1.0, 2.0, 4.0, 8.0):
        for angle in (0.0, 0.7):
            power, epoch = oracle.speckled(swh, COUNT, mispointing=angle)
            fit = altlib.retrack(power, "hy2a").to_dataframe().assign(true=epoch).query("flag == 0")
            print(
                f"{swh:4} m {angle}: {100 * (fit.swh.mean() - swh):+5.1f}",
                f"{fit.swh_squared.mean() - swh**2:+.3f}",
                f"{fit.swh.std():.3f} {oracle.swh_bound(swh, angle):.3f}",
                f"{fit.swh_error.mean() / fit.swh.std():.2f}",
                f"{1000 * oracle.GATE_LENGTH * (fit.epoch - fit.true).mean():+.1f}",
                f"{100 - 100 * len(fit) / COUNT:.3f}",
            )
    for method in ("exact", "hayne", "brown"):
        means = []
        for epoch in 31.5 + np.arange(4) / 4:
            mean = oracle.mean_echo(0.5, np.full(COUNT, epoch))
            mean += 0.02 * mean.max()
            power = mean * np.random.default_rng(0).gamma(100, 0.01, mean.shape)
            means.append(altlib.retrack(power, "hy2a", method=method).swh_squared.mean().item())
        print(f"{method} at 0.5 m, mean SWH^2 at four fixed epochs:", np.round(means, 2))
    low, high = (
        altlib.retrack(oracle.speckled(2.0, COUNT, altitude=height)[0], "hy2a", altitude=height)
        for height in (960e3, 990e3)
    )
    shift = (high.mispointing_squared - low.mispointing_squared).mean()
    print(f"30 km higher, mispointing squared moves by {shift:.5f} deg^2")
    for looks in (50, 200):
        fit = altlib.retrack(oracle.speckled(2.0, COUNT, looks=looks)[0], "hy2b")
        ratio, flagged = fit.swh_error.mean() / fit.swh.std(), (fit.flag != 0).mean()
        print(f"{looks} looks: estimated {fit.looks}, error bar {ratio:.2f}, flagged {flagged:.3%}")


if __name__ == "__main__":
    main()
