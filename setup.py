"""Compiles each module that has a .pxd file beside it; pyproject.toml holds the rest."""

import gc
import itertools
import os
import re
import runpy
import subprocess
import sys
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # annotations are for mypy; C types come from the .pxd files
    "infer_types": True,
    "cdivision": True,
    "auto_pickle": False,
    "emit_code_comments": False,
}
# Fused multiply-add would make a recording replay differently on another processor.
GCC_FLAGS = ["-O2", "-g0", "-ffp-contract=off", "-fno-plt"]
# A quarter of the C runs only once, at import, and is not worth the optimiser's time.
GCC_FLAGS += ['-DCYTHON_SMALL_CODE=__attribute__((optimize("O0")))']
# These passes take a quarter of GCC's time, and gain nothing outside the vectorised loops.
IDLE_PASSES = """tree-vrp tree-pre tree-pta tree-vectorize tree-tail-merge thread-jumps gcse
    code-hoisting crossjumping store-merging schedule-insns2 rerun-cse-after-loop partial-inlining
    expensive-optimizations ipa-icf ipa-cp ipa-sra ipa-vrp"""
HELPERS = "scheduler._cython"  # one copy of Cython's helpers, for all modules
C_FOLDER = Path("build/c")
CHECKOUT = runpy.run_path("scheduler/kernels.py")


class AllOrNothing(build_ext):
    """Kernels call each other in C, so a partial build could not be imported."""

    def run(self) -> None:
        self.parallel, self.finished = os.cpu_count(), itertools.count(1)
        in_checkout = self.inplace or self.editable_mode
        try:
            super().run()
        except (BaseError, CCompilerError, OSError) as error:
            print(f"wpnoma: kernels not compiled, using plain Python: {error}", file=sys.stderr)
            for output in self.get_outputs():
                Path(output).unlink(missing_ok=True)
            self.extensions = []
        if in_checkout:
            self._leave_only_this_build()

    def build_extensions(self) -> None:
        shortcuts = self._gcc_shortcuts()
        for extension in self.extensions:
            if extension.extra_compile_args == GCC_FLAGS:
                extension.extra_compile_args = [*GCC_FLAGS, *shortcuts]
        super().build_extensions()

    def _gcc_shortcuts(self) -> list[str]:
        """Flags for fewer passes and a precompiled Python.h, unless the compiler refuses them."""
        if not hasattr(self.compiler, "compiler_so"):
            return []
        header = Path(self.build_temp, "python_first.h")
        header.parent.mkdir(parents=True, exist_ok=True)
        header.write_text("#define PY_SSIZE_T_CLEAN\n#include <Python.h>\n#include <math.h>\n")
        flags = [f"-fno-{name}" for name in IDLE_PASSES.split()]
        command = [*self.compiler.compiler_so, *GCC_FLAGS, *flags, "-Werror", str(header)]
        command += [f"-I{folder}" for folder in self.include_dirs]
        refused = subprocess.run(command, capture_output=True).returncode
        return [] if refused else [*flags, "-include", str(header)]

    def build_extension(self, extension: Extension) -> None:
        super().build_extension(extension)
        done, total = next(self.finished), len(self.extensions)
        goes_on = sys.stderr.isatty() and done < total
        if goes_on or done == total or done % 10 == 0:
            sys.stderr.write(f"Compiled {done} of {total} modules." + ("\r" if goes_on else "\n"))

    def _leave_only_this_build(self) -> None:
        """A module that has moved or is compiled no longer would be shadowed by its old build."""
        suffix = EXTENSION_SUFFIXES[0]
        built = {Path(*extension.name.split(".")) for extension in self.extensions}
        for path in list(CHECKOUT["files_ending"](".", suffix)):
            if Path(path.removesuffix(suffix)) not in built:
                os.remove(path)
        Path(CHECKOUT["STAMP"]).write_text(CHECKOUT["fingerprint"]("."), "ascii")


@cache
def cimported(declarations: Path) -> set[Path]:
    """A .pxd file, and all that it cimports, however indirectly."""
    found = {declarations}
    for package, names in re.findall(
        r"from (\S+) cimport (\([^)]*\)|.*)", declarations.read_text()
    ):
        for module in [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]:
            path = Path(*module.split(".")).with_suffix(".pxd")
            if path.exists() and path not in found:
                found |= cimported(path)
    return found


def kernel(declarations: Path) -> Extension:
    # Cython overlooks `from package cimport module`, and would keep C made for an older layout.
    translation = (C_FOLDER / declarations).with_suffix(".c")
    changed_s = max(path.stat().st_mtime for path in {Path(__file__), *cimported(declarations)})
    if translation.exists() and translation.stat().st_mtime < changed_s:
        translation.unlink()
    # These have loops that need -O3 to become vector instructions.
    vectorised = "modem" in declarations.parts or declarations.stem == "simplex"
    name = ".".join(declarations.with_suffix("").parts)
    return module(name, [CHECKOUT["source_of"](str(declarations))], vectorised)


def module(name: str, sources: list[str], vectorised: bool = False) -> Extension:
    flags = [*GCC_FLAGS, "-O3", "-fno-trapping-math"] if vectorised else GCC_FLAGS
    return Extension(name, sources, extra_compile_args=[] if sys.platform == "win32" else flags)


kernels = [kernel(Path(path)) for path in CHECKOUT["files_ending"](".", ".pxd")]
print(f"Translating {len(kernels) + 1} modules to C.", file=sys.stderr)
gc.set_threshold(1_000_000)  # the collector would take almost half of Cython's time
setup(
    ext_modules=cythonize(
        [module(HELPERS, []), *kernels],
        build_dir=str(C_FOLDER),
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=HELPERS,
        quiet=True,
    ),
    cmdclass={"build_ext": AllOrNothing},
)
