"""Start the command `xr-extremes` before the library is imported, which takes a second or more.

So `--help` and a mistyped option answer at once, and Ctrl-C during the import is one line too.
This lies outside the package because importing any part of that runs its `__init__` first.
"""

import sys
from functools import partial
from importlib.util import find_spec, module_from_spec


def main() -> int:
    """Run the command, and give its exit status."""
    spec = find_spec("xr_extremes")
    assert spec is not None
    assert spec.loader is not None
    # The two steps of an import, with the reading of the command line between them.
    package = sys.modules[spec.name] = module_from_spec(spec)
    from xr_extremes.cli.main import main as command

    return command(import_library=partial(spec.loader.exec_module, package))
