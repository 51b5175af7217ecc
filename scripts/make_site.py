"""Build the manual and the API reference as a site in build/site. Any warning is an error."""

import sys

from environment import ROOT, prepare, run

SITE = ROOT / "build" / "site"


def build() -> int:
    """Read every page afresh, since an unchanged one may link to a heading that has gone."""
    options = "--quiet", "--fresh-env", "--nitpicky", "--fail-on-warning"
    return run("sphinx", *options, "docs", str(SITE))


if __name__ == "__main__":
    prepare("docs")
    if status := build():
        sys.exit(status)
    print(f"Open {SITE / 'index.html'}")
