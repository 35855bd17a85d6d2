"""The readers of the wind notebook's samples."""

from unittest import mock

import xarray as xr

from altpapers.winds import samples


def test_a_missing_reader_skips_its_checks_and_says_how_to_get_it():
    run = mock.Mock()
    assert not samples.can_read(run, "a_package_that_is_not_there", "a_check")
    (reason, check), _ = run.skip.call_args
    assert "altlib[winds]" in reason and check == "a_check"


def test_the_two_arctic_images_lie_on_each_other(sample):
    images = samples.read_arctic(sample("QS_Xbha*"), sample("QS_Xbva*"))
    assert xr.corr(images.hh, images.vv) > 0.95  # it is 0.44 if one is turned by 10 degrees
