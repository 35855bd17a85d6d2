"""Every threshold of the coastal method, in one record. The names follow the method's steps."""

import attrs


@attrs.frozen
class CoastalRules:
    """The settings, chosen on simulated scenes with other seeds than those that are reported.

    A *reach* is the time (s) to each side of an echo over which its neighbours are taken. At 20 Hz
    0.125 s holds 5 echoes, and 1 s is about 6 km. A *width* is the standard deviation of the
    leading edge, in gates. The *plateau* is the part of the echo behind the top of that edge.
    """

    # 1. Finding the open sea (disturbance.py)
    pool_reaches: tuple[float, ...] = (0.125, 0.375, 1.125)
    false_alarm: float = 1e-5  # the chance that speckle alone fails one test
    # The share of the power by which the model may miss a real sea's mean echo, in each bin of the
    # profile. The foot depends on the true pulse, the edge on the sea's skewness, and the plateau
    # on the receiver's filter. CryoSat-2's echoes of the Barents Sea miss by about this much.
    allowances: tuple[float, ...] = (0.1, 0.04, 0.02, 0.015, 0.015, 0.015, *[0.008] * 6)
    margin: float = 0.275  # s; land sets in gradually, so it is there some echoes before it shows
    most_failures: int = 3  # among 15 echoes; the open sea's fail one at a time
    # One known pattern can be told far sooner than any pattern at all. Bright land within 2 km adds
    # a second edge just behind the sea's, and a fit takes both for one wide edge. That leaves the
    # first profile on the clean gates, and the second from the top of the edge in the whole echo.
    second_edge: tuple[int, ...] = (0, -2, 2, 2, -3, -4, 1, 2, 1, 0, 0, 0)
    bowed_plateau: tuple[int, ...] = (-5, -5, -2, 2, 4, 4, -2)
    pattern_limit: float = 3.0  # standard deviations
    pattern_allowance: float = 0.01  # as above; a pattern spans bins of the edge and the plateau
    tilt_allowance: float = 0.03  # the wander of the fitted tilt on a real open sea
    pointing_reach: float = 30.0  # a satellite's attitude changes more slowly than this
    least_sea: int = 200  # echoes, whose mean profile is then known to within the allowances

    # Echoes with no date or place are no track if their fits change by more than speckle allows.
    unrelated_width: float = 3.0  # standard errors from one echo to the next
    unrelated_level: float = 0.3  # in the logarithm of the amplitude; a gain control is smoother
    land_reach: float = 3.0  # land moves the fitted tilt this long before it shows in residuals
    tilt_step: float = 8.0  # times its noise; land and an antenna change the tilt gradually
    most_steps: float = 0.002  # the share of echoes with such a step; passes may have been joined

    # 2. Fitting the clean gates (clean_gates.py and edge_window.py)
    near_reach: float = 0.175  # 7 echoes, which agree on where land begins
    wide_reach: float = 0.275  # 11 echoes, whose footprints overlap
    faint_rise: float = 0.1  # of the echo's top; a rise from nothing to less is not the sea's
    highest_top: float = 1.5  # times the usual power behind the edge; more is a narrow target
    levelled: float = 1.15  # the edge has ended where the next gates are less than this much higher
    top: float = 1.5  # widths behind the epoch, where the edge has all but reached the plateau
    foot: float = 3.0  # widths before the epoch, where the edge has hardly begun
    floor_gates: int = 8  # just before the edge, since bright land's side lobes raise the floor
    # Page's cumulative sum test, in standard deviations. These usual values find a shift of two
    # within four gates, and give a false alarm in some 400 gates, which only shortens a window.
    slack: float = 0.5
    alarm: float = 5.0
    back_off: float = 0.35  # of the clean plateau; land began before it showed
    least_plateau: float = 1.5  # gates, which every fit takes in
    longest_plateau: float = 48.0  # gates; more would lower no error, and lean on the tilt
    clear_delay: float = 4.5  # gates, or about 2 km; land that returns sooner reaches the edge
    clear_distance: float = 1e3  # m; nearer land is in the edge, even if it is too dark to show
    known_tilt: float = 0.05  # the error of the tilt, where open sea tells it
    unknown_tilt: float = 0.2  # and where none does: about a quarter of a degree
    rough_level: float = 0.5  # the error, as a share, of a level that only serves to start a fit
    level_wander: float = 0.01  # the share by which the water's brightness differs between echoes
    overrule: float = 3.0  # standard errors from the neighbours' level, at which an echo's own wins
    # Clutter is the power that high land returns ahead of the sea, as a share of the sea's level.
    clutter_gates: int = 12  # before the foot; what lies further ahead says little of the edge
    faintest_clutter: float = 0.004  # the model itself is no better than this
    most_clutter: float = 0.02  # doubles the error of the wave height; the first fit assumes it
    clutter_gain: float = 3**0.5  # clutter is alike over three gates, so it harms more than noise

    # 3. Judging the shape of those fits (disturbance.py). An echo that fails one round of pools is
    # left out of the next, so that a strong fault does not condemn the echoes beside it.
    rounds: tuple[tuple[float, ...], ...] = ((0.0,), (0.125,), (0.375, 1.125, 3.025))

    # 4. Judging whether they continue the sea (continuity.py)
    context: float = 6.0  # s of open sea beside a disturbance, which is enough to make it wide
    inshore: float = 3e3  # m; nearer than this, land and sea can merge into one edge
    inshore_reach: float = 3.0  # an inshore stretch must continue water that is this near
    inshore_drift: float = 1.0  # s of drift, at most, by which an inshore edge may be wider
    longest_hole: float = 6.5  # steps between echoes; across more, the surface may be another
    inset: int = 8  # echoes at each end of a stretch that are not compared; land may touch them
    join_reach: float = 40.0  # a stretch that is further away says nothing of this one
    jump: float = 3.0  # standard errors of one echo, or four of the medians that are compared
    drift: float = 0.3  # m/s by which one sea may change: 5 cm a km, as on a steep geoid
    shelter: float = 1.0  # m/s, or 17 cm a km, by which the waves may fall in the lee of land
    brightest_water: float = 2.5  # times the water nearby; sheltered water may be twice as bright
    # An echo's evidence is the square of its clean plateau over a long one, because land often
    # looks like the sea for a few gates and seldom for many.
    long_plateau: float = 20.0  # gates
    most_evidence: float = 3.5  # of one echo; each one of the open sea has this much
    least_evidence: float = 8.0  # few stretches of land gather this much
    proof: float = 100.0  # only level ground gathers this much
    wide_sea: int = 100  # echoes of open sea; so wide a stretch is water, however bright it is
    witness_plateau: float = 10.0  # gates, as 3.5 km from low land; such an echo speaks for the sea
    witness_reach: float = 0.525  # over which the witnesses' median edge is taken
    line_reach: float = 1.525  # about 10 km, over which the sea's surface is a straight line
    line_caution: float = 2.0  # on the line's error, since the witnesses' errors are partly shared
    # Standard errors of one echo by which it, or the median of a few, may depart from what is
    # expected. Speckle passes either limit about once in a thousand echoes.
    alone: float = 3.3
    together: float = 1.75
    few_reach: float = 0.125


RULES = CoastalRules()
