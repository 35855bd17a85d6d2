"""Simulating telemetry with a wind, against processing it with `sigma0`, in CPU time."""

import time

import altlib

TARGET = 3
START = "2011-10-20"


def timed(function, *arguments, **options):
    began = time.process_time()
    return function(*arguments, **options), time.process_time() - began


def main():
    simulate, wind = altlib.simulate.simulate_telemetry, altlib.simulate.wind_field()
    altlib.sigma0(simulate(START, 1, scene=-15))  # compiles; the first row then builds the globe
    for name, seconds in [("A first orbit", 6264), ("Another", 6264), ("Ten minutes", 600)]:
        telemetry, simulating = timed(simulate, START, seconds, wind=wind)
        _, processing = timed(altlib.sigma0, telemetry)
        print(
            f"{name}: {simulating:.2f} s to simulate, {processing:.2f} s to process: "
            f"{simulating / processing:.1f} times, for a target of {TARGET}"
        )


if __name__ == "__main__":
    main()
