"""Builds the Cython kernels in netrel/_ext. Nearly all else is declared in pyproject.toml.

NETREL_BUILD=checked turns bounds checks on, and NETREL_BUILD=sanitized adds AddressSanitizer
and UBSan. NETREL_ANNOTATE=1 writes Cython's HTML annotation beside the generated C.
"""

import os
import runpy
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, setup

MODE = os.environ.get("NETREL_BUILD", "release")
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
FLAGS = {
    "release": ["-O3", "-g0"],
    "checked": ["-O1", "-g0"],
    "sanitized": ["-O1", "-g", "-fno-omit-frame-pointer", "-fno-wrapv", *SANITIZERS],
}
# Cython's memoryview support is compiled once, here, instead of into every kernel.
SHARED_MODULE = "netrel._ext._cyutility"


def extension(name: str, source: str) -> Extension:
    # No fused multiply-add: the error bounds assume one rounding per operation.
    flags = [*FLAGS[MODE], "-ffp-contract=off", "-fno-math-errno"]
    return Extension(
        name,
        [source],
        extra_compile_args=[] if sys.platform == "win32" else flags,
        extra_link_args=SANITIZERS if MODE == "sanitized" else [],
    )


def extensions(sources: list[Path]) -> list[Extension]:
    kernels = [extension(".".join(path.with_suffix("").parts), path.as_posix()) for path in sources]
    return cythonize(
        [extension(SHARED_MODULE, "netrel/_ext/_cyutility.c"), *kernels],
        build_dir=f"build/cython-{MODE}",
        shared_utility_qualified_name=SHARED_MODULE,
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,  # needs fork
        annotate=bool(os.environ.get("NETREL_ANNOTATE")),
        compiler_directives={
            "language_level": 3,
            "boundscheck": MODE == "checked",
            "initializedcheck": MODE == "checked",
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,  # which compiles faster
            "show_performance_hints": MODE != "checked",
        },
    )


def record_commit() -> None:
    """Write the clone's commit into the package, where an installed netrel finds it."""
    version = runpy.run_path("netrel/_common/version.py")
    if commit := version["commit"]():
        version["COMMIT_FILE"].write_text(commit + "\n")


if __name__ == "__main__":
    record_commit()
    setup(
        packages=[
            *find_namespace_packages(include=["netrel*"]),
            "netrel._examples",
            "netrel._queries",
        ],
        ext_modules=extensions(sorted(Path("netrel/_ext").rglob("*.pyx"))),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
