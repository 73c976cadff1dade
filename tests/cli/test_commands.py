"""The command line, as a user or a script meets it."""

import csv
import html
import json
import os
import pty
import resource
import shlex
import shutil
import signal
import subprocess
import unittest

from support import NINES, Case, model, nines

RUN_KEYS = {"format", "version", "model", "backend", "device", "seed", "confidence", "transitions", "seconds"}
RESULT_KEYS = {"measure", "time", "wrt", "method", "estimate", "std_error", "lower", "upper", "samples", "converged"}


class Results(Case):
    def test_json_has_its_keys_and_a_result_for_each_measure_horizon_and_derivative(self):
        report = self.report(model("duplex"), "--measure", "mttf,unreliability", "--time", "1d,1y", "--wrt", "lambda")
        self.assertLessEqual(RUN_KEYS, set(report))
        self.assertLessEqual(RESULT_KEYS | {"warnings", "elasticity"}, set(report["results"][1]))
        self.assertEqual(
            [(result["time"], result["wrt"]) for result in report["results"]],
            [(time, wrt) for time in (None, 24, 8760) for wrt in (None, "lambda")],
        )

    def test_default_measures(self):
        def measures(*arguments):
            return [result["measure"] for result in self.report(*arguments)["results"]]

        self.assertEqual(measures(model("duplex")), ["unavailability", "mttf"])
        self.assertEqual(measures(model("duplex"), "--time", "10"), ["unreliability"])

    def test_standard_input_and_set(self):
        with open(model("duplex")) as file:
            report = self.report("-", "--set", "lambda=0.1", "--measure", "mttf", stdin=file)
        self.assertAlmostEqual(report["results"][0]["estimate"], 65, delta=1.5)

    def test_sweep_is_one_table_of_the_single_runs(self):
        arguments = (model("duplex"), "--measure", "mttf")
        rows = list(csv.DictReader(nines("run", *arguments, "--sweep", "lambda=0.1,0.01", "--csv").stdout.splitlines()))
        self.assertEqual([row["value"] for row in rows], ["0.1", "0.01"])
        alone = self.report(*arguments, "--set", "lambda=0.01")["results"][0]
        self.assertEqual(float(rows[1]["estimate"]), alone["estimate"])

    def test_check_and_devices(self):
        self.assertIn("2 units, of which 1 must work", nines("check", model("duplex")).stdout)
        self.assertRegex(nines("devices").stdout, r"(?s)^cuda .*\ncpu .*\nscalar +works")


class ExitStatus(Case):
    def test_bad_input_is_2(self):
        bad = self.folder / "bad.toml"
        bad.write_text("[components.disk]\nlife = { rate = -1 }\n")
        self.assert_fails(nines("run", str(bad)), 2, "bad.toml:2:")
        for arguments, words in [
            (["--method", "bbf"], "did you mean 'bfb'?"),
            (["--samples", "1.5"], "whole number"),
            (["--rel-error", "0,01"], "not a number"),
            (["--time", "10,000"], "without separators"),
            (["--set", "lambda"], "NAME=VALUE"),
            (["--sweep", "lambda=1,-1"], "negative"),
            (["--no-such-option"], "--help"),
            (["--report", model("duplex")], "is the model file"),
        ]:
            self.assert_fails(nines("run", model("duplex"), *arguments), 2, words)

    def test_results_that_fall_short_are_3(self):
        done = nines("run", model("pairs"), "--method", "naive", "--samples", "1e3")
        self.assertEqual(done.returncode, 3)
        self.assertIn("NOT CONVERGED", done.stdout)

    def test_a_missing_gpu_is_1(self):
        hidden = {**os.environ, "CUDA_VISIBLE_DEVICES": ""}
        self.assert_fails(nines("run", model("duplex"), "--backend", "cuda", env=hidden), 1, "--backend cpu")


class LongRuns(Case):
    ENDLESS = ("run", model("computer"), "--method", "bfb", "--measure", "mttf", "--rel-error", "1e-6", "--json")

    def test_a_terminal_shows_progress_and_ctrl_c_prints_partial_results(self):
        screen, terminal = pty.openpty()
        with subprocess.Popen([NINES, *self.ENDLESS], stdout=subprocess.PIPE, stderr=terminal) as process:
            os.close(terminal)
            shown = b""
            while b"s left" not in shown:
                shown += os.read(screen, 1000)
            process.send_signal(signal.SIGINT)
            (result,) = json.loads(process.communicate()[0])["results"]
        os.close(screen)
        self.assertEqual(process.returncode, 3)
        self.assertIn("interrupted", " ".join(result["warnings"]))
        self.assertLess(abs(result["estimate"] - 163625), 6 * result["std_error"])

    def test_a_pipe_shows_none(self):
        done = nines(*self.ENDLESS, "--max-seconds", "0.8")
        self.assertEqual((done.returncode, done.stderr), (3, ""))


class Page(Case):
    def test_it_stands_alone_and_its_command_reproduces_it(self):
        source = self.folder / "it's $(a) <model>.toml"
        shutil.copy(model("duplex"), source)
        arguments = [
            "run",
            str(source),
            "--time",
            "1y",
            "--wrt",
            "all",
            "--sweep",
            "lambda=1e-3,1e-4",
            "--method",
            "guided",
            "--report",
            "p.html",
        ]
        self.assertEqual(nines(*arguments, cwd=self.folder).returncode, 0)
        page = (self.folder / "p.html").read_text()
        for title in ("Results", "Unreliability over time", "Sensitivities", "Sweep", "Convergence", "To reproduce"):
            self.assertIn(f"<h2>{title}</h2>", page)
        self.assertNotRegex(page, r"<script|<model>|https?:|src=|href=")
        command = html.unescape(page.split("<pre>")[1].split("</pre>")[0])
        self.assertEqual(shlex.split(command), ["nines", *arguments])

    def test_a_failed_write_leaves_the_earlier_file_whole(self):
        page = self.folder / "page.html"
        page.write_text("earlier")

        def allow_small_files_only():
            resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

        done = nines("run", model("duplex"), "--report", str(page), preexec_fn=allow_small_files_only)
        self.assertEqual(done.returncode, 1)
        self.assertIn("unavailability", done.stdout)
        self.assertEqual(page.read_text(), "earlier")
        self.assertEqual(list(self.folder.iterdir()), [page])


class Rewards(Case):
    MODEL = """
        [parameters]
        price = 10
        [components.pump]
        life = { mean = 90 }
        repair = { mean = 10 }
        [rewards.output]
        unit = "MW"
        rate = "100 * pump"
        [rewards.profit]
        unit = "EUR"
        rate = "price * pump"
        per_failure = { pump = -1800 }
    """
    PLANT = """
        grace = "5 min"
        [stocks.seals]
        description = "In the yard"
        size = 2
        lead_time = { law = "fixed", mean = 100 }
        [components.pump]
        count = 2
        life = { mean = 900 }
        repair = { mean = 10 }
        takes = "seals"
        delay = { mean = 3 }
        [[phases]]
        name = "day"
        duration = 16
        up = "pump >= 2"
        [[phases]]
        name = "night"
        duration = 8
    """

    def results(self, *arguments):
        return self.report("-", *arguments, input=self.MODEL)["results"]

    def test_defaults_spellings_and_units(self):
        def measures(*arguments):
            return [(result["measure"], result.get("unit")) for result in self.results(*arguments)]

        self.assertEqual(measures()[2:], [("mean:output", "MW"), ("mean:profit", "EUR/h")])
        self.assertEqual(
            measures("--measure", "total:profit,p10:output", "--time", "1y"),
            [("total:profit", "EUR"), ("p10:output", "MW \u00d7 h")],
        )

    def test_a_target_is_a_ceiling_unless_it_says_otherwise(self):
        for target, status in (("80", "missed"), ("at least 80", "met"), ("at most 95", "met")):
            self.assertEqual(self.results("--measure", "mean:output", "--target", target)[0]["target_status"], status)

    def test_solving_for_a_loss(self):
        arguments = ("--measure", "mean:profit", "--target", "at least -9", "--solve", "price=1..30")
        self.assertAlmostEqual(self.report("-", *arguments, input=self.MODEL)["solution"]["value"], 10, delta=0.5)

    def test_refusals(self):
        for arguments, words in (
            (["p0:output"], "p1 to p99"),
            (["mean:"], "names no reward"),
            (["total:output"], "needs a horizon"),
            (["mean:output", "--time", "1y"], "add total:output"),
            (["mean:output", "--rank"], "is a reward"),
            (["unavailability", "--target", "at least 0.1"], "is a ceiling"),
        ):
            self.assert_fails(nines("run", "-", "--measure", *arguments, input=self.MODEL), 2, words)

    def test_check_describes_a_plant(self):
        described = nines("check", "-", input=self.PLANT).stdout
        for words in ("2 units in 1 type;", "stock seals: 2 parts", "In the yard", "delay", "phase night", "grace: "):
            self.assertIn(words, described)


class Threads(Case):
    def test_omp_num_threads_bounds_the_default(self):
        self.assertRegex(self.report(model("duplex"), launcher=["env", "OMP_NUM_THREADS=1"])["device"], "x 1$")


if __name__ == "__main__":
    unittest.main()
