"""docs/public.md against the code and the releases."""

import pkgutil
import re

from testbed.running import ROOT
from tests.released.test_names_and_flags import SURFACES

ROWS = re.findall(
    r"^\| `([\w.]+)` \| (.*) \|$", (ROOT / "docs" / "public.md").read_text(encoding="utf-8"), re.M
)
LISTED = {f"{module}.{name}" for module, names in ROWS for name in re.findall(r"`(\w+)`", names)}


def test_every_released_name_is_listed_and_every_listed_one_exists():
    assert {name for name, _ in SURFACES} - {"gnomp.theory"} <= LISTED
    assert all(pkgutil.resolve_name(name) is not None for name in LISTED)


def test_no_public_module_exports_a_name_that_is_not_listed():
    for package in ("gnomp", "radar_io", "gnomp_radar", "service"):
        for path in (ROOT / package).rglob("*.py"):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            if "._" not in module and "__all__" in path.read_text(encoding="utf-8"):
                exported = {f"{module}.{name}" for name in pkgutil.resolve_name(module).__all__}
                assert exported - {"gnomp.theory"} <= LISTED
