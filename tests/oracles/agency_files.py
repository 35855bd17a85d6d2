"""Small files in the agencies' published layouts, with known echoes in them."""

import netCDF4
import numpy as np
import xarray as xr

from oracles import echoes as oracle

TIME_FILL = 1.8446744073709552e19
SINCE_2000 = "seconds since 2000-01-01 00:00:00.0"
SWH, HEIGHT, SIGMA0 = 3.0, 25.0, 11.0  # of the sea in every file


def put(file, name, dimensions, values, kind="f8", fill=None, **attributes):
    variable = file.createVariable(name, kind, dimensions, fill_value=fill)
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    variable[:] = (np.rint(values) if kind[0] in "iu" else np.asarray(values)).reshape(
        variable.shape
    )


def track(count):
    steps = np.arange(count)
    return 4e8 + 0.05 * steps, 34.5 + 0.003 * steps, 287.5 + 0.001 * steps


def hy2_sdr(path, seconds=5, looks=100, seed=0, names=None, **options):
    power, _ = oracle.speckled(SWH, seconds * 20, seed, looks, altitude=975e3)
    time, latitude, longitude = track(len(power))
    with netCDF4.Dataset(path, "w", **options) as file:
        for dimension, size in {"time": seconds, "meas": 20, "samples": 2560}.items():
            file.createDimension(dimension, size)

        def add(name, values, kind="i4", dimensions=("time", "meas"), **attributes):
            put(file, (names or {}).get(name, name), dimensions, values, kind, **attributes)

        add("waveforms_20hz_ku", power * 2e4, dimensions=("time", "samples"))
        add("time_20hz", time, "f8", units=SINCE_2000)
        add("lat_20hz", latitude * 1e6, scale_factor=1e-6)
        add("lon_20hz", longitude * 1e6, scale_factor=1e-6)
        add("alt_20hz", np.full(len(power), 75e7), scale_factor=1e-4, add_offset=9e5)
        add(
            "range_20hz_ku",
            np.full(len(power), 75e7 - HEIGHT * 1e4),
            scale_factor=1e-4,
            add_offset=9e5,
        )
        add("swh_ku", np.full(seconds, 3100), "i2", ("time",), scale_factor=1e-3)
        add("surface_type", np.zeros(seconds), "i1", ("time",))
        add("iono_corr_alt_ku", -np.arange(seconds), "i2", ("time",), scale_factor=1e-4, units="m")
        add("agc_ku", np.full(seconds, 30), "i2", ("time",), units="dB")
    return path


def _jason(seconds):
    options = {"gates": 104, "altitude": 1336e3, "beamwidth": 1.29}
    power, epoch = oracle.speckled(SWH, seconds * 20, looks=90, **options)
    tracker = 1336e3 - HEIGHT - (epoch - 31) * oracle.GATE_LENGTH
    packing = {"scale_factor": np.float32(1e-4), "add_offset": np.float32(1.3e6)}
    time, latitude, longitude = track(len(power))
    everywhere = np.ones(len(power))
    return power * 1000, {
        "time": (time, "f8", TIME_FILL, {"units": SINCE_2000}),
        "latitude": (latitude * 1e6, "i4", 2**31 - 1, {"scale_factor": 1e-6}),
        "longitude": (longitude * 1e6, "i4", 2**31 - 1, {"scale_factor": 1e-6}),
        "altitude": (36e7 * everywhere, "i4", 2**31 - 1, packing),
        "tracker": ((tracker - 1.3e6) * 1e4, "i4", 2**31 - 1, packing),
        "scaling": ((SIGMA0 - 30) * 100 * everywhere, "i4", None, {"scale_factor": 0.01}),
        "swh": (3100 * everywhere, "i2", 32767, {"scale_factor": 1e-3}),
    }


def jason_flat(path, seconds=5, **options):
    power, columns = _jason(seconds)
    names = (
        "time_20hz lat_20hz lon_20hz alt_20hz tracker_20hz_ku scaling_factor_20hz_ku swh_20hz_ku"
    )
    with netCDF4.Dataset(path, "w", **options) as file:
        for dimension, size in {"time": seconds, "meas": 20, "gate": 104}.items():
            file.createDimension(dimension, size)
        for name, (values, kind, fill, more) in zip(names.split(), columns.values(), strict=True):
            put(file, name, ("time", "meas"), values, kind, fill, **more)
        put(file, "surface_type", ("time",), np.zeros(seconds), "i1")
        put(file, "waveforms_20hz_ku", ("time", "meas", "gate"), power, "f4")
    return path


def jason_grouped(path, seconds=5):
    power, columns = _jason(seconds)
    names = ["time", "latitude", "longitude", "altitude", "ku/tracker_range_calibrated"]
    names += ["ku/sig0_scaling_factor", "ku/swh_ocean"]
    with netCDF4.Dataset(path, "w") as file:
        fast, slow = file.createGroup("data_20"), file.createGroup("data_01")
        fast.createDimension("time", len(power))
        fast.createDimension("gate", 104)
        slow.createDimension("time", seconds)
        for name, (values, kind, fill, more) in zip(names, columns.values(), strict=True):
            put(fast, name, ("time",), values, kind, fill, **more)
        put(fast, "index_1hz_measurement", ("time",), np.arange(len(power)) // 20, "i2")
        put(fast, "surface_classification_flag", ("time",), np.zeros(len(power)), "i1")
        put(fast, "ku/power_waveform", ("time", "gate"), power * 10, "i4", scale_factor=0.1)
        put(slow, "time", ("time",), 4e8 + np.arange(seconds), units=SINCE_2000)
        put(slow, "ku/sea_state_bias", ("time",), np.arange(seconds), "f4", units="m")
    return path


def sea_echoes(count, gates, gate, epoch, altitude, beamwidth, looks):
    """Speckled echoes of any radar whose pulse is one ``gate`` (s) wide, and their epochs."""
    random, stretch = np.random.default_rng(1), oracle.GATE / gate
    # The oracle has one length of gate, so the sea and the orbit are stretched to suit it.
    height = stretch * altitude * (1 + altitude / oracle.RADIUS)
    like = oracle.RADIUS / 2 * (np.sqrt(1 + 4 * height / oracle.RADIUS) - 1)
    epochs = epoch + random.uniform(-2, 2, count)
    mean = oracle.mean_echo(SWH * stretch, epochs, gates, altitude=like, beamwidth=beamwidth)
    return 1000 * (mean + 0.02) * random.gamma(looks, 1 / looks, mean.shape), epochs


def _dated(values, year=2000):
    return values, {"units": f"seconds since {year}-01-01 00:00:00.0"}


def flat_mission(rate, radar, names, slow, year=2000, seconds=10, **attributes):
    """A Dataset of (second, echo) variables. ``radar`` is what `sea_echoes` takes."""
    power, epochs = sea_echoes(rate * seconds, *radar)
    _, gate, tracking, altitude, *_ = radar
    time, latitude, longitude = track(len(power))
    time = 4e8 + np.arange(len(power)) / rate
    tracker = altitude - HEIGHT - (epochs - tracking) * oracle.LIGHT * gate / 2
    fast = {"lat": latitude, "lon": longitude, "alt": altitude + 0 * time, names[1]: tracker}
    fast |= {"scaling_factor": SIGMA0 - 30 + 0 * time, "swh": 3.1 + 0 * time}
    grid = ("time", "meas")
    variables = {f"{name}_{rate}hz": (grid, v.reshape(-1, rate)) for name, v in fast.items()}
    variables[f"time_{rate}hz"] = (grid, *_dated(time.reshape(-1, rate), year))
    variables["time"] = ("time", *_dated(time.reshape(-1, rate).mean(axis=1), year))
    variables[names[0]] = ((*grid, "wvf"), power.reshape(seconds, rate, -1))
    variables |= {name: ("time", np.full(seconds, value)) for name, value in slow.items()}
    return xr.Dataset(variables, attrs=attributes)


def envisat(slow, seconds=10):
    power, epochs = sea_echoes(18 * seconds, 128, 3.125e-9, 45, 800e3, 1.35, 100)
    _, latitude, longitude = track(len(power))
    time = 4e8 + np.arange(len(power)) / 18
    offset = np.random.default_rng(2).integers(-22 * 256, -14 * 256, len(power))
    tracker = 800e3 - HEIGHT - (epochs - 63 - offset / 256) * oracle.GATE_LENGTH
    fast = {"lat_20": latitude, "lon_20": longitude, "alt_20": 800e3, "surf_class_20": 0}
    fast |= {"tracker_range_20_ku": tracker, "offset_tracking_20": offset}
    fast |= {"scale_factor_20_ku": SIGMA0 - 30 + 33.1133, "waveform_fault_id_20": 0}
    fast |= {"swh_ocean_20_ku": 3.1, "dist_coast_20": 5e4, "mod_dry_tropo_cor_reanalysis_20": -2.3}
    variables = {name: ("time_20", value + 0 * time) for name, value in fast.items()}
    variables["waveform_fft_20_ku"] = (("time_20", "fft_sample_ind_ku"), power)
    variables["time_20"] = ("time_20", *_dated(time))
    variables["time_01"] = ("time_01", *_dated(time.reshape(-1, 18).mean(axis=1)))
    variables |= {name: ("time_01", np.full(seconds, value)) for name, value in slow.items()}
    return xr.Dataset(variables, attrs={"product_name": "ENV_RA_2_MWS____20100101T000000"})


def amend(path, slow=(), **attributes):
    """Give a file more global attributes, and more variables with a value a second."""
    with netCDF4.Dataset(path, "a") as file:
        file.setncatts(attributes)
        for name, values in dict(slow).items():
            shape = (file["data_01"] if "/" in name else file).dimensions["time"].size
            put(file, name, ("time",), np.broadcast_to(values, shape))
    return path


def edit(path, name, where, value):
    with netCDF4.Dataset(path, "a") as file:
        file.set_auto_maskandscale(False)
        file[name][where] = value
