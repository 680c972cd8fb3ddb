"""Density functionals from libxc: their names, what they need, and their values on a grid."""

from pfem.xc.catalog import Entry, list_functionals
from pfem.xc.functional import Derivatives, Functional
from pfem.xc.method import resolve_method
from pfem.xc.routes import route

__all__ = ["Derivatives", "Entry", "Functional", "list_functionals", "resolve_method", "route"]
