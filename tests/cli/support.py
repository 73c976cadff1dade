"""Runs the program named by the environment's NINES."""

import json
import os
import pathlib
import subprocess
import tempfile
import unittest

NINES = os.environ["NINES"]
ROOT = pathlib.Path(__file__).resolve().parents[2]
SKIPPED = 77


def model(name):
    return str(ROOT / "tests" / "reference" / "models" / f"{name}.toml")


def nines(*arguments, launcher=(), **options):
    return subprocess.run([*launcher, NINES, *arguments], capture_output=True, text=True, timeout=900, **options)


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = pathlib.Path(folder.name)

    def report(self, *arguments, **options):
        done = nines("run", *arguments, "--json", **options)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return json.loads(done.stdout)

    def assert_fails(self, done, status, words):
        self.assertEqual(done.returncode, status, done.stderr)
        self.assertIn(words, done.stderr)
        self.assertEqual(done.stdout, "")
