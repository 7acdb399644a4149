"""seisq for Python: run jobs, and read their archives as ObsPy objects and DataFrames.

>>> summary = seisq.run("job.yaml")  # doctest: +SKIP
>>> stream = seisq.open("archive").get_waveforms("UW", "*", "", "EH?", start, start + 60)  # doctest: +SKIP

The work is done by one child process, which starts on first use and ends with Python.
"""

from typing import TYPE_CHECKING

from ._archive import Archive, open
from ._errors import SeisqError, SeisqWarning, report
from ._jobs import JobFlags, plan, run

__all__ = ["Archive", "JobFlags", "SeisqError", "SeisqWarning", "__version__", "open", "plan", "report", "run"]

if TYPE_CHECKING:
    __version__: str
else:

    def __getattr__(name):
        """Looks the version up only when it is asked for, since that would slow down the start of the command."""
        if name != "__version__":
            raise AttributeError(f"module 'seisq' has no attribute {name!r}")
        from importlib.metadata import version

        return version("seisq")
