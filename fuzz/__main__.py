"""python -m fuzz [TARGET ...] --seconds N. What fails is kept in .fuzz/, to be made into a test."""

import argparse
import os
import shutil
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from random import Random

import atheris

PRODUCT = ["gateway", "dispatch", "routing", "storage", "certs", "domain"]
MEMORY_MB = 1024
SECONDS_FOR_ONE_INPUT = 30

with atheris.instrument_imports(include=PRODUCT, enable_loader_override=False):
    from fuzz.target import Target, as_text
    from fuzz.targets import TARGETS


def _changed_text(text: str) -> str:
    content = text.encode(errors="replace")
    return as_text(atheris.Mutate(content, len(content) + 40))


def _mutated(target: Target, content: bytes, max_size: int, seed: int) -> bytes:
    random = Random(seed)
    if target.mutate and random.random() < 0.7:
        with suppress(SyntaxError, ValueError, RecursionError):  # it is no longer well-formed
            return target.mutate(content, random, _changed_text)[:max_size]
    return atheris.Mutate(content, max_size)


def fuzz(name: str, seconds: int) -> bool:
    """In a child, because libFuzzer ends the process that it runs in."""
    target, folder = TARGETS[name], Path(".fuzz") / name
    shutil.rmtree(folder / "corpus", ignore_errors=True)  # it was signed with another run's key
    (folder / "corpus").mkdir(parents=True)
    for number, seed in enumerate(target.seeds()):
        target.read(seed)
        (folder / "corpus" / f"seed-{number}").write_bytes(seed)
    words = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in ("\n", *target.words))
    (folder / "words").write_text("".join(f'"{word}"\n' for word in words))
    if not (child := os.fork()):
        with (folder / "log").open("w") as log:
            os.dup2(log.fileno(), sys.stdout.fileno())
            os.dup2(log.fileno(), sys.stderr.fileno())
        flags = {
            "max_total_time": seconds,
            "timeout": SECONDS_FOR_ONE_INPUT,
            "rss_limit_mb": MEMORY_MB,
            "max_len": 32_768,
            "dict": folder / "words",
            "artifact_prefix": f"{folder}/",
            "print_final_stats": 1,
        }
        arguments = [name, str(folder / "corpus"), *(f"-{key}={value}" for key, value in flags.items())]
        atheris.Setup(arguments, target.run, custom_mutator=partial(_mutated, target))
        atheris.Fuzz()
    is_clean = os.waitpid(child, 0)[1] == 0
    runs = (folder / "log").read_text(errors="replace").partition("executed_units:")[2].split()[:1]
    print(f"{name:17}{int(*runs):10,} runs", "" if is_clean else f"FAILED: see {folder / 'log'}", flush=True)
    return is_clean


parser = argparse.ArgumentParser(prog="python -m fuzz")
parser.add_argument("names", nargs="*", metavar="TARGET", help=f"{', '.join(TARGETS)}; all if none is named")
parser.add_argument("--seconds", type=int, default=30, help="for each target")
options = parser.parse_args()
if unknown := set(options.names) - set(TARGETS):
    parser.error(f"there is no target {unknown.pop()}")
if options.seconds < 1:
    parser.error("--seconds must be at least 1")
failed = [name for name in options.names or TARGETS if not fuzz(name, options.seconds)]
sys.exit(bool(failed))
