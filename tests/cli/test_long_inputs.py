"""Reading takes time in proportion to the input. Eight times the size may take 24 times the CPU time, not 64."""

import resource
import unittest

from support import Case, nines

UNIT = "\n[components.a]\nlife.mean = 1\n[components.b]\nlife.mean = 1\n"


def joined(glue, pattern, count):
    return glue.join(pattern.replace("#", str(i)) for i in range(count))


def tree(*statements):
    return ";\n".join(["toplevel top", *statements])


INPUTS = {
    "sum": lambda n: f'components.a.life.mean = "{joined(" + ", "2 h", 100 * n)}"',
    "powers": lambda n: f'components.a.life.mean = "{joined(" + ", "2^3", 20 * n)}"',
    "condition": lambda n: f'up = "{joined(" and ", "(a or b)", 100 * n)}"' + UNIT,
    "unknown keys": lambda n: "[components.a.life]\n" + joined("\n", "k# = 1", 50 * n),
    "the first word of a tree": lambda n: joined("\n", "toplevel", 300 * n),
    "parameters": lambda n: tree(joined(";", "param p#", 20 * n), joined(";", "E# lambda=P#", 8 * n), "top or E0"),
    "other letter case": lambda n: tree("top or " + joined(" ", "e#", 8 * n), joined(";", "E# lambda=1", 8 * n)),
    "one unknown name": lambda n: tree("top or " + joined(" ", "X", 8 * n), joined(";", "E# lambda=1", 8 * n)),
    "shared spare": lambda n: tree(
        "top or " + joined(" ", "G#", 4 * n), joined(";", "G# wsp E# S; E# lambda=1", 4 * n), "S lambda=1 dorm=0"
    ),
}


class LongInputs(Case):
    def seconds_to_check(self, text):
        (self.folder / "model").write_text(text)
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        # The limit is for the plan alone, which follows the reading.
        self.assertIn(nines("check", self.folder / "model", "--max-seconds", "0.01").returncode, (0, 2))
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

    def test_reading_is_linear(self):
        for name, text_of in INPUTS.items():
            with self.subTest(name):
                small, large = (self.seconds_to_check(text_of(size)) for size in (250, 2000))
                self.assertLess(large, 24 * small + 0.25)


if __name__ == "__main__":
    unittest.main()
