"""The decoding of netCDF variables, which now lives in `altlib._parsing.decoding`."""

from altlib._parsing.decoding import all_variables, attribute, decode, decode_dates, is_text

__all__ = ["all_variables", "attribute", "decode", "decode_dates", "is_text"]
