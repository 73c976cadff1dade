"""A run that is stopped goes on to the bits of one that was not."""

import json
import random
import resource
import shutil
import signal
import subprocess
import time
import unittest
from pathlib import Path

from support import NINES, Case, model, nines

STORED = Path(__file__).parent / "stored"
RUN = (model("raid5-weibull"), "--time", "1y", "--threads", "1", "--rel-error", "0.01")


class Checkpoint(Case):
    def setUp(self):
        super().setUp()
        self.file = self.folder / "run.nines"
        self.saved = (*RUN, "--checkpoint", self.file)

    def test_twenty_kills_change_no_bit(self):
        unbroken = self.report(*RUN)
        draw = random.Random(1)
        for _ in range(20):
            with subprocess.Popen([NINES, "run", *self.saved], stdout=subprocess.DEVNULL) as process:
                time.sleep(draw.uniform(0, unbroken["seconds"] / 2))
                process.kill()
        resumed = self.report(*self.saved, "--backend", "scalar")
        self.assertEqual((resumed["results"], resumed["transitions"]), (unbroken["results"], unbroken["transitions"]))

    def test_a_scheduler_s_signal_leaves_a_report_and_a_file_to_go_on_from(self):
        endless = [NINES, "run", *self.saved, "--rel-error", "1e-4", "--json"]
        for stop in (signal.SIGTERM, signal.SIGINT):
            self.file.unlink(missing_ok=True)
            with subprocess.Popen(endless, stdout=subprocess.PIPE) as process:
                while not self.file.exists():
                    time.sleep(0.01)
                process.send_signal(stop)
                self.assertFalse(json.load(process.stdout)["results"][0]["converged"])
            self.assertEqual(process.returncode, 3)
            self.assertTrue(self.report(*self.saved, "--rel-error", "0.05")["results"][0]["converged"])

    def test_more_accuracy_builds_on_the_samples_so_far(self):
        rough = self.report(*self.saved, "--rel-error", "0.03")["results"][0]
        fine = self.report(*self.saved)["results"]
        self.assertGreater(fine[0]["samples"], rough["samples"])
        self.assertEqual(self.report(*self.saved)["results"], fine)
        self.assertEqual(self.report(*self.saved, "--rel-error", "0.03")["results"][0]["samples"], fine[0]["samples"])

    def test_a_new_goal_takes_no_pilot_of_a_second_opinion_for_a_result(self):
        run = (model("priority-erlang"), "--measure", "unavailability,mtbf", "--method", "uniformization")
        first = self.report(*run, "--rel-error", "0.1", "--checkpoint", self.file)
        second = self.report(*run, "--rel-error", "0.11", "--checkpoint", self.file)
        self.assertEqual(second["warnings"], [])
        for key in ("samples", "estimate"):
            self.assertEqual([row[key] for row in second["results"]], [row[key] for row in first["results"]])

    def test_a_wrong_file_is_refused_and_left_alone(self):
        self.report(*self.saved, "--rel-error", "0.1")
        whole = self.file.read_bytes()
        self.assert_fails(nines("run", *self.saved, "--seed", "2"), 2, "--seed (1 and 2)")
        for contents, words in [(whole[:-9], "cut short"), (b"", "cut short"), (b"[components]", "not a checkpoint")]:
            self.file.write_bytes(contents)
            self.assert_fails(nines("run", *self.saved), 2, words)
            self.assertEqual(self.file.read_bytes(), contents)

    def test_a_round_that_outlasts_many_jobs_ends_with_the_same_bits(self):
        run = (model("raid5-weibull"), "--time", "1y", "--threads", "1", "--samples", "2e6")
        unbroken = self.report(*run)
        job = (*run, "--checkpoint", self.file, "--max-seconds", str(max(unbroken["seconds"] / 4, 0.5)))
        self.assertTrue(any(nines("run", *job).returncode == 0 for _ in range(100)))
        self.assertEqual(self.report(*run, "--checkpoint", self.file)["results"], unbroken["results"])

    def test_a_file_of_format_1_keeps_the_sums_of_a_sampler_that_still_exists(self):
        shutil.copy(STORED / "format-1-bfb.nines", self.file)
        run = (model("computer"), "--method", "bfb", "--measure", "unavailability", "--checkpoint", self.file)
        result = self.report(*run, "--rel-error", "0.2")["results"][0]
        self.assertGreater(result["samples"], 1e5)
        self.assertEqual(self.report(*run, "--rel-error", "0.2")["results"][0], result)
        self.assertTrue(self.file.read_bytes().startswith(b"nines checkpoint 2"))

    def test_a_file_of_format_1_is_kept_beside_the_new_one_if_its_sampler_is_gone(self):
        old = STORED / "format-1-trained.nines"
        shutil.copy(old, self.file)
        report = self.report(model("shop-lognormal"), "--measure", "unavailability", "--checkpoint", self.file)
        self.assertTrue(report["results"][0]["converged"])
        self.assertIn("run.nines.old", " ".join(report["warnings"]))
        self.assertEqual((self.folder / "run.nines.old").read_bytes(), old.read_bytes())

    def test_a_save_that_fails_costs_no_result(self):
        self.report(*self.saved, "--rel-error", "0.1")
        whole = self.file.read_bytes()
        full = subprocess.run(
            [NINES, "run", *self.saved, "--json"],
            capture_output=True,
            check=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        )
        self.assertTrue(json.loads(full.stdout)["results"][0]["converged"])
        self.assertIn(b"cannot write", full.stderr)
        self.assertEqual(self.file.read_bytes(), whole)


if __name__ == "__main__":
    unittest.main()
