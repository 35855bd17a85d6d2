"""The interactive figures of the notebook 06_explore."""
