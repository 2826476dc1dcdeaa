from importlib import import_module
from pkgutil import walk_packages

from hypothesis import HealthCheck, settings

# Hypothesis draws on the literals of whichever source files are loaded. With all of them loaded,
# its examples do not depend on which tests ran earlier in the process.
for layer in ("", ".analytic", ".numeric", ".verify", ".reports", ".papers"):
    package = import_module(f"epiproof{layer}")
    for module in walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith("__main__"):
            import_module(module.name)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
