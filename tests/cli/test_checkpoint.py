"""A run that is stopped goes on to the bits of one that was not."""

import json
import random
import signal
import subprocess
import time
import unittest

from support import NINES, Case, model, nines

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

    def test_a_wrong_file_is_refused_and_left_alone(self):
        self.report(*self.saved, "--rel-error", "0.1")
        whole = self.file.read_bytes()
        self.assert_fails(nines("run", *self.saved, "--seed", "2"), 2, "--seed (1 and 2)")
        for contents, words in [(whole[:-9], "cut short"), (b"", "cut short"), (b"[components]", "not a checkpoint")]:
            self.file.write_bytes(contents)
            self.assert_fails(nines("run", *self.saved), 2, words)
            self.assertEqual(self.file.read_bytes(), contents)


if __name__ == "__main__":
    unittest.main()
