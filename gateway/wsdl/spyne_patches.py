"""Spyne 2.14 is its last release. What it needs to import on today's Python is here, and nowhere else."""

import importlib
import importlib.abc
import importlib.util
import sys
import warnings
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

SIX = "spyne.util.six"


class _SixMoves(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Spyne's copy of `six` has only the import hooks that Python 3.12 removed."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.startswith(SIX + ".") and name in sys.modules[SIX]._importer.known_modules:
            return importlib.util.spec_from_loader(name, self, is_package=True)
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module: ModuleType = sys.modules[SIX]._importer.load_module(spec.name)
        return module

    def exec_module(self, module: ModuleType) -> None:
        pass


def import_spyne() -> None:
    sys.meta_path.insert(0, _SixMoves())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about `cgi`, and old escapes in its source
        importlib.import_module("spyne.protocol.soap")
