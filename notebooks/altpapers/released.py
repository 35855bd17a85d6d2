"""The `Run` that copies of the notebooks of commit 0a0e43f get, through their old import path."""

from altpapers import run


class Run(run.Run):
    """Such a copy still computes a check in the old way, after that check has been ``revised``."""

    def _is_held_to(self, name: str) -> bool:
        return not self._recorded[name].get("revised")
