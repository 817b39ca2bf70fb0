"""Compiles each module that has a .pxd file beside it; pyproject.toml holds the rest."""

import os
import sys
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
}
# Fused multiply-add would make a recording replay differently on another processor.
GCC_FLAGS = ["-O2", "-g0", "-ffp-contract=off"]


class AllOrNothing(build_ext):
    """Kernels call each other in C, so a partial build could not be imported."""

    def run(self) -> None:
        self.parallel = os.cpu_count()
        try:
            super().run()
        except (BaseError, CCompilerError, OSError) as error:
            print(f"wpnoma: kernels not compiled, using plain Python: {error}", file=sys.stderr)
            for output in self.get_outputs():
                Path(output).unlink(missing_ok=True)
            self.extensions = []


kernels = [
    Extension(
        ".".join(declarations.with_suffix("").parts),
        [str(declarations.with_suffix(".py"))],
        extra_compile_args=[] if sys.platform == "win32" else GCC_FLAGS,
    )
    for declarations in sorted(Path("scheduler").rglob("*.pxd"))
]
setup(
    ext_modules=cythonize(kernels, build_dir="build/c", compiler_directives=DIRECTIVES, quiet=True),
    cmdclass={"build_ext": AllOrNothing},
)
