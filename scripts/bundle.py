"""The build hook that puts every notebook, with its data and recorded figures, into the wheel."""

from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Bundle(BuildHookInterface):
    """An editable install needs no copies, since it finds them beside the package."""

    def initialize(self, version, build_data):
        if version != "editable":
            root = Path(self.root)
            for path in (*root.glob("notebooks/*.ipynb"), root / "data", root / "figures"):
                name = path.relative_to(root).as_posix()
                build_data["force_include"][str(path)] = f"altlib/bundled/{name}"
