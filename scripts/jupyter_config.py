"""The settings with which `make lab` starts JupyterLab."""

WIDGET = "application/vnd.jupyter.widget-view+json"


def keep_still_pictures(model, **context):
    """Save each explorer as its picture. A saved widget would reopen as "model not found"."""
    if model["type"] == "notebook":
        for cell in model["content"]["cells"]:
            for output in cell.get("outputs", []):
                if "image/png" in output.get("data", {}):
                    output["data"].pop(WIDGET, None)


c = get_config()  # noqa: F821 (Jupyter provides it)
c.FileContentsManager.pre_save_hook = keep_still_pictures
