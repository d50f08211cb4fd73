"""Decides which radio links may transmit beside the incumbents that own a band.

    band = admitd.make_band(frequency="3550-3570MHz", min_sinr_db=10, noise_dbm=-100)
    plan = admitd.plan("links.csv", band, incumbents="incumbents.csv")

`admitd.solve` has the solvers alone, and `admitd.client` calls a daemon.
"""

# Type checkers take this name as true. Importing `typing` for it would slow `import admitd`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from admitd.errors import PlanningError
    from admitd.planning.library.band import Band, make_band
    from admitd.planning.library.fitting import Fit, fit
    from admitd.planning.library.outcome import Plan
    from admitd.planning.library.plans import loads, plan

__all__ = ["Band", "Fit", "Plan", "PlanningError", "fit", "loads", "make_band", "plan"]

_HOMES = {
    "PlanningError": "errors",
    "Band": "planning.library.band",
    "make_band": "planning.library.band",
    "Fit": "planning.library.fitting",
    "fit": "planning.library.fitting",
    "Plan": "planning.library.outcome",
    "loads": "planning.library.plans",
    "plan": "planning.library.plans",
}
_PUBLIC_MODULES = "client", "errors", "solve"

if not TYPE_CHECKING:  # A type checker would otherwise accept any misspelt name.

    def __getattr__(name: str) -> object:
        """Imports a public name when it is first used."""
        from importlib import import_module

        if name in _PUBLIC_MODULES:
            return import_module(f"admitd.{name}")
        if name in _HOMES:
            return getattr(import_module(f"admitd.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'admitd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PUBLIC_MODULES]
