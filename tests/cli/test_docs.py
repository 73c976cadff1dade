"""The manual's and the examples' commands run, and its models, links and paths are sound."""

import re
import shlex
import shutil
import unittest

from support import ROOT, Case, nines

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def estimates(table):
    """The rows of a printed table, without the lines that depend on the machine."""
    return [line.rstrip() for line in table.splitlines() if line.strip() and not line.startswith("Run:")]


def pattern_of(shown):
    """A line of three dots stands for any lines."""
    return "".join(r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n" for line in estimates(shown))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


class Manual(Case):
    def test_commands_print_what_the_manual_shows(self):
        shutil.copytree(ROOT / "examples", self.folder / "examples")
        for page in PAGES:
            for text in blocks(page, "toml"):
                name = re.match(r"# (\S+\.toml)", text)
                if name:
                    (self.folder / name[1]).write_text(text)
                    self.assertEqual(nines("check", name[1], cwd=self.folder).stderr, "")
            for text in blocks(page, "console"):
                for command, shown in re.findall(r"(?m)^\$ nines (.*)\n((?:(?!\$ ).*\n)*)", text):
                    with self.subTest(command):
                        done = nines(*shlex.split(command), cwd=self.folder)
                        printed = "".join(line + "\n" for line in estimates(done.stdout + done.stderr))
                        self.assertTrue(re.fullmatch(pattern_of(shown), printed), f"{page.name} lacks:\n{printed}")

    def test_commands_in_the_examples_converge(self):
        for example in sorted((ROOT / "examples").glob("*.toml")):
            shutil.copy(example, self.folder)
            commands = re.findall(r"(?m)^#   nines (.*)", example.read_text())
            self.assertTrue(commands, example)
            for command in commands:
                done = nines(*shlex.split(command), "--rel-error", "0.05", cwd=self.folder)
                self.assertEqual(done.returncode, 0, command + done.stdout + done.stderr)

    def test_the_tutorials_plant_is_the_example(self):
        example = (ROOT / "examples" / "pellets.toml").read_text()
        section = (ROOT / "docs" / "tutorial.md").read_text().partition("\n## A whole plant\n")[2]
        tables = re.findall(r"(?m)^\[[a-z]+\.\w+\]\n(?:[^`\n].*\n)+", section)
        self.assertTrue(tables)
        for table in tables:
            self.assertIn(table, example)

    def test_the_cpp_example_is_the_one_that_is_built(self):
        self.assertIn(
            blocks(ROOT / "docs" / "cpp-api.md", "cpp")[0], (ROOT / "examples/host/durability.cpp").read_text()
        )

    def test_the_cuda_examples_are_those_that_are_built(self):
        sources = "".join(path.read_text() for path in (ROOT / "examples" / "device").glob("*.cu"))
        for block in blocks(ROOT / "docs" / "cuda.md", "cpp"):
            self.assertIn(block, sources)

    def test_links_lead_somewhere(self):
        for page in PAGES:
            for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
                linked = page.parent / target if target else page
                self.assertTrue(linked.exists(), f"{page.name}: {target}")
                if anchor:
                    self.assertIn(anchor, anchors(linked), page.name)

    def test_the_files_that_it_names_exist(self):
        for page in PAGES:
            for path in re.findall(r"`((?:host|kernels|include|tests|scripts|\.ci)/[\w./]*)`", page.read_text()):
                self.assertTrue((ROOT / path).exists(), f"{page.name}: {path}")

    def test_every_option_is_in_the_manual(self):
        manual = (ROOT / "docs" / "command-line.md").read_text()
        for option in set(re.findall(r"--[a-z-]+", nines("run", "--help").stdout)) - {"--help"}:
            self.assertIn(f"`{option}", manual)


if __name__ == "__main__":
    unittest.main()
