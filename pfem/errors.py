"""The exceptions that pfem raises on purpose. Each is raised on all ranks alike."""

STOPPED = "The run was stopped before"  # begins a note, by which a table knows an unfinished row


class PfemError(Exception):
    """Base of pfem's own exceptions."""


class InputError(PfemError, ValueError):
    """The job cannot be run. The message names the key, the value and the cure."""


class ConvergenceError(PfemError, RuntimeError):
    """The calculation ended without a converged result. `result` holds what it reached, if anything."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result = result


class Interrupted(PfemError):
    """A signal or the wall-time limit stopped the calculation. The message says which."""
