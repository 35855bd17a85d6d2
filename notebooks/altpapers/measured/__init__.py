"""The papers' methods on other missions' measured data."""
