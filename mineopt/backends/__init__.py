"""LP and MIP solvers behind one matrix-level contract."""

from mineopt.backends.contract import Backend, Outcome, Program, Status
from mineopt.backends.registry import BACKENDS, import_backend, open_backend

__all__ = ["BACKENDS", "Backend", "Outcome", "Program", "Status", "import_backend", "open_backend"]
