"""What is public stays working for good, so every change to it must be deliberate.

After adding to it, run ``python -m tests.test_public`` to rewrite public.txt, and read the diff:
a release may add names and keyword options, but never remove or reorder any.
"""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import typer

import netmeta as nm
from netmeta._cli import app

LISTED = Path(__file__).with_name("public.txt")
DOCS = Path(__file__).parents[1] / "docs"
MODULES = {"nm": nm} | {f"nm.{key}": getattr(nm, key) for key in ("models", "networks", "theory")}
ADDED_BY_LIBRARIES = ("model_config", "observables")  # pydantic's and Mesa's
COMMANDS = typer.main.get_command(app).commands


def arguments(function):
    """The signature, with neither types nor the values of defaults."""
    bare = [
        one.replace(annotation=one.empty, default=one.empty if one.default is one.empty else ...)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self" and not one.name.startswith("_")
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=")


def members(kind):
    """Those that netmeta defines, and not those of a library's base class."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("netmeta"):
            found |= dict.fromkeys(inspect.get_annotations(base)) | dict(vars(base))
    for name, member in sorted(found.items()):
        if not name.startswith("_") and name not in ADDED_BY_LIBRARIES:
            method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
            yield name + (arguments(getattr(kind, name)) if method else "")


def flags(command):
    return [word for option in command.params for word in option.opts if word.startswith("--")]


def surface():
    for prefix, module in MODULES.items():
        for name in sorted(module.__all__):
            value = getattr(module, name)
            if hasattr(value, "model_rebuild"):
                value.model_rebuild()  # pydantic gives the signature on first use
            if not callable(value):
                yield f"{prefix}.{name}"
                continue
            yield f"{prefix}.{name}{'' if value is nm.InputError else arguments(value)}"
            if inspect.isclass(value):
                yield from (f"{prefix}.{name}.{member}" for member in members(value))
    for name, command in COMMANDS.items():
        yield " ".join(["netmeta", name, *flags(command)])


def test_the_public_surface_is_the_listed_one():
    assert list(surface()) == LISTED.read_text("utf-8").splitlines()


def test_every_other_module_is_private():
    folder = Path(nm.__file__).parent
    assert {f"nm.{path.stem}" for path in folder.glob("[a-z]*.py")} == set(MODULES) - {"nm"}
    assert not [path for path in folder.glob("[a-z]*") if path.is_dir()]


def test_the_manual_has_every_name_and_flag():
    api, commands = ((DOCS / page).read_text("utf-8") for page in ("api.md", "command-line.md"))
    for module in MODULES.values():
        assert [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", api)] == []
    for name, command in COMMANDS.items():
        assert [word for word in [f"netmeta {name}", *flags(command)] if word not in commands] == []


def test_importing_and_asking_for_help_load_no_heavy_library():
    code = (
        "import sys, netmeta._cli\n"
        "netmeta._cli.app(['--help'], standalone_mode=False)\n"
        "sys.exit(', '.join({'numpy', 'numba', 'pandas', 'pydantic'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


if __name__ == "__main__":
    LISTED.write_text("\n".join(surface()) + "\n", "utf-8")
