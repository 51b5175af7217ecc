"""The manual as a site, with a reference from the docstrings: `python scripts/make_site.py`."""

import inspect
from typing import Any

import fsdfem

project = "fsdfem"
release = fsdfem.__version__
html_title = f"fsdfem {release}"
html_theme = "furo"
html_show_copyright = html_copy_source = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4  # as a git host makes them, so that a link works in both
myst_enable_extensions = ["html_image"]
smartquotes_action = "D"  # dashes only, since names in quotes are strings to type
default_role = "literal"

add_module_names = False
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
autodoc_typehints = "none"  # nearly every number may be a distribution, as the text says
napoleon_use_param = False  # which keeps parameters that share an entry together
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

# Users write these methods, so they are shown although they have no example of their own.
_PROTOCOLS = ("Material", "Retention", "ElementSet", "DiscreteElements", "ElementGroup", "Trial")


def _skip_internal_method(
    app: Any, what: str, name: str, item: Any, skip: bool, options: Any
) -> bool | None:
    if what != "class":
        return None
    function = getattr(item, "__func__", item)
    if not inspect.isroutine(function) or not hasattr(function, "__qualname__"):
        return "Alias for field" in str(item.__doc__) or None
    owner = function.__qualname__.split(".")[0]
    shown = owner in (*_PROTOCOLS, "Layout") or "Example:" in (function.__doc__ or "")
    return None if shown else True


def _hide_internal_constructor(app: Any, what: str, name: str, item: Any, *rest: Any) -> Any:
    return ("", None) if what == "class" and "Args:" not in (item.__doc__ or "") else None


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", _skip_internal_method)
    app.connect("autodoc-process-signature", _hide_internal_constructor)
