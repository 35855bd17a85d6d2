"""Running the notebooks, judging the papers' claims and writing the report."""
