"""From notebooks to a report: the papers' descriptions, checks, findings and the runner."""
