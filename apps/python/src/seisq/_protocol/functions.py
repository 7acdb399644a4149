"""Loads the users' files, each once, so that what they load in turn stays in memory from call to call."""

import importlib
import os
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any


def _is_imported_from(folder: Path, name: str, module: object) -> bool:
    """Whether a module was found through a folder on the search path. A package installed below that folder was not."""
    top_name = name.partition(".")[0]
    fields = getattr(module, "__dict__", {})
    places = [fields["__file__"]] if fields.get("__file__") else fields.get("__path__") or []
    return any(
        Path(place) == folder / f"{top_name}.py" or Path(place).is_relative_to(folder / top_name) for place in places
    )


class Functions:
    """A function runs in the folder of its file, and imports the files beside it as a script would."""

    def __init__(self) -> None:
        self._modules: dict[Path, types.ModuleType] = {}
        self._folder: Path | None = None
        # The modules beside the files of other folders. Two folders may both have a helpers.py.
        self._set_aside: dict[Path, dict[str, types.ModuleType]] = {}

    def _enter(self, folder: Path) -> None:
        os.chdir(folder)
        left = self._folder
        if folder == left:
            return
        if left:
            names = [name for name, module in list(sys.modules.items()) if _is_imported_from(left, name, module)]
            self._set_aside[left] = {name: sys.modules.pop(name) for name in names}
            sys.path[:] = [place for place in sys.path if place != str(left)]
        sys.modules.update(self._set_aside.pop(folder, {}))
        sys.path.insert(0, str(folder))
        self._folder = folder

    def _load(self, file: Path) -> types.ModuleType:
        """Compiles the file itself, since Python's cached bytecode can miss an edit within the same second."""
        is_name_free = file.stem not in sys.modules and file.stem not in sys.stdlib_module_names
        module = types.ModuleType(file.stem if is_name_free else f"_seisq_file_{len(self._modules)}")
        module.__file__ = str(file)
        importlib.invalidate_caches()
        sys.modules[module.__name__] = module
        try:
            exec(compile(file.read_bytes(), str(file), "exec", dont_inherit=True), module.__dict__)
        except BaseException:
            sys.modules.pop(module.__name__, None)
            raise
        return module

    def get(self, path: str, name: str) -> Callable[..., Any]:
        """The function of this name in a file, ready to be called."""
        file = Path(path)
        self._enter(file.parent)
        if file not in self._modules:
            self._modules[file] = self._load(file)
        fields = vars(self._modules[file])
        function: object = fields.get(name)
        if callable(function):
            return function
        own = [key for key, value in fields.items() if getattr(value, "__globals__", None) is fields]
        raise LookupError(f'it has no function "{name}"' + (f" (it has: {', '.join(own)})" if own else ""))
