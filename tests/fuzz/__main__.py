"""python -m tests.fuzz TARGET FOLDER [libFuzzer's flags], guided by coverage through atheris.

FOLDER keeps the corpus, and any input that fails. Make each of those a test of the parser.
"""

import importlib
import random
import sys
from importlib.machinery import FileFinder, SourceFileLoader
from pathlib import Path

import atheris

PACKAGES = ["scheduler", "hal", "sim_radio"]
ROOT = Path(__file__).resolve().parents[2]


def sources_only(folder):
    """A compiled kernel reports no coverage."""
    if not any(Path(folder).resolve().is_relative_to(ROOT / name) for name in PACKAGES):
        raise ImportError
    return FileFinder(folder, (SourceFileLoader, [".py"]))


def main(name, folder, *flags):
    sys.path_hooks.insert(0, sources_only)
    with atheris.instrument_imports(include=PACKAGES):
        target = importlib.import_module(f"tests.fuzz.{name}")
    corpus = Path(folder)
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(target.seeds()):
        (corpus / f"seed-{index}").write_bytes(seed)

    def mutate(payload, most_bytes, seed):
        chance = random.Random(seed)
        is_informed = hasattr(target, "mutate") and chance.random() < 0.5
        changed = target.mutate(payload, chance) if is_informed else None
        return atheris.Mutate(payload, most_bytes) if changed is None else changed[:most_bytes]

    words = [name, folder, f"-artifact_prefix={corpus}/", *flags]
    atheris.Setup(words, target.check, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
