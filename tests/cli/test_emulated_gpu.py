"""What only an emulator can arrange: failing calls, and instruction counts. WARPSIM names it."""

import itertools
import json
import os
import pathlib
import re
import shutil
import subprocess
import sys
import unittest

from support import NINES, ROOT, SKIPPED, Case, model, nines
from test_mpi import MPIRUN

WARPSIM = os.environ.get("WARPSIM")
CLASSIC = (model("computer"), "--measure", "mttf", "--method", "bfb", "--backend", "cuda")
VITAL_CALLS = ["cudaGetDeviceCount", "cudaGetDeviceProperties", "cudaSetDevice", "cudaStreamCreateWithFlags"]
VITAL_CALLS += ["cudaMallocAsync", "cudaMemGetInfo", "cudaMemcpyAsync", "cudaMemsetAsync", "cudaLaunchKernel"]
VITAL_CALLS += ["cudaStreamSynchronize"]
OTHER_CALLS = ["cudaFreeAsync", "cudaStreamDestroy"]


class Device(Case):
    def test_every_failed_call_ends_the_run_cleanly_or_changes_nothing(self):
        run = ("run", *CLASSIC, "--samples", "1e4", "--csv")
        sound = nines(*run, launcher=[WARPSIM, "--"]).stdout
        for call, number in itertools.product(VITAL_CALLS + OTHER_CALLS, (1, 2, 3, 5, 8)):
            with self.subTest(call=call, number=number):
                done = nines(*run, launcher=[WARPSIM, "--fail", f"{call}:{number}", "--"])
                if done.returncode == 0 and (number > 1 or call in OTHER_CALLS):
                    self.assertEqual(done.stdout, sound)
                else:
                    self.assertEqual(done.returncode, 1, done.stderr)
                    self.assertIn("nines: ", done.stderr)

    def test_auto_goes_on_without_a_gpu_that_fails(self):
        run = (model("computer"), "--measure", "mttf", "--method", "bfb", "--samples", "2e8", "--threads", "1")
        report = self.report(*run, "--vector-target", "SSE4", launcher=[WARPSIM, "--fail", "cudaLaunchKernel:1", "--"])
        self.assertIn("the GPU failed", report["warnings"][0])
        self.assertEqual(report["results"], self.report(*run, "--backend", "cpu")["results"])

    def test_a_run_begun_on_the_cpu_ends_on_the_gpu_with_the_same_bits(self):
        run = (model("computer"), "--measure", "mttf", "--method", "bfb")
        for name, backend in (("moved", "cuda"), ("stayed", "cpu")):
            self.report(*run, "--backend", "cpu", "--rel-error", "0.3", "--checkpoint", self.folder / name)
            last = (*run, "--backend", backend, "--rel-error", "0.05", "--checkpoint", self.folder / name)
            setattr(self, name, self.report(*last, launcher=[WARPSIM, "--"])["results"])
        self.assertEqual(self.moved, self.stayed)

    def test_cases_share_launches_that_fill_a_gpu(self):
        stats, cases = self.folder / "stats.jsonl", self.folder / "cases.csv"
        cases.write_text("life\n" + "".join(f"{2 + i / 256} y\n" for i in range(256)))
        run = (ROOT / "examples" / "cooling.toml", "--measure", "unavailability", "--cases", cases)
        run += ("--rel-error", "0.1", "--max-seconds", "800")
        report = self.report(*run, "--backend", "cuda", launcher=[WARPSIM, "--stats", stats, "--"])
        self.assertEqual(report["results"], self.report(*run, "--backend", "cpu")["results"])
        kernels = [json.loads(line) for line in stats.read_text().splitlines()]
        self.assertTrue(any("BranchCall" in kernel["kernel"] for kernel in kernels))
        for kernel in kernels:
            self.assertGreaterEqual(kernel["threads"] / kernel["launches"], 32768, kernel["kernel"])

    def test_a_gpu_that_is_taken_is_left_out(self):
        run = (*CLASSIC, "--samples", "1e4")
        two = [WARPSIM, "--devices", "2"]
        report = self.report(*run, launcher=[*two, "--fail", "cudaStreamCreateWithFlags:1", "--"])
        self.assertIn("was left out", report["warnings"][0])
        self.assertEqual(report["results"], self.report(*run, launcher=[*two, "--"])["results"])

    def test_a_wrong_gpu_is_refused_in_a_short_run_too(self):
        self.assert_fails(nines("run", model("duplex"), "--devices", "7", launcher=[WARPSIM, "--"]), 2, "GPU 7")

    def test_the_report_says_where_the_work_was_done(self):
        self.assertEqual(self.report(model("duplex"), "--backend", "cuda", launcher=[WARPSIM, "--"])["backend"], "cpu")
        self.assertEqual(self.report(*CLASSIC, "--samples", "1e4", launcher=[WARPSIM, "--"])["backend"], "cuda")
        mixed = (model("large-weibull"), "--measure", "unreliability", "--time", "100", "--samples", "1e3")
        report = self.report(*mixed, "--backend", "cuda", launcher=[WARPSIM, "--"])
        shares = [float(share) for share in re.findall(r"for ([0-9.e-]+)% of the transitions", report["device"])]
        self.assertAlmostEqual(sum(shares), 100, delta=0.2, msg=report["device"])

    @unittest.skipUnless(shutil.which("mpirun") and pathlib.Path(NINES).with_name("nines-mpi").exists(), "no MPI")
    def test_ranks_print_what_they_have_when_a_gpu_fails(self):
        run = ("run", *CLASSIC, "--rel-error", "0.01", "--json")
        sound = [*MPIRUN, "-n", "1", WARPSIM, "--", NINES, *run]
        done = nines(*run, launcher=[*sound, ":", "-n", "1", WARPSIM, "--fail", "cudaLaunchKernel:30", "--"])
        self.assertIn("rank 1", done.stderr)
        self.assertNotEqual(done.returncode, 0)
        self.assertGreater(json.loads(done.stdout)["results"][0]["samples"], 0)

    def test_a_users_chain_costs_little_more_than_the_built_in_walk(self):
        bench = pathlib.Path(NINES).with_name("nines-bench")
        table = subprocess.run([bench, "--issue-slots", WARPSIM], capture_output=True, text=True, check=True).stdout
        *_, local_accesses, _slots, ratio = table.splitlines()[-1].strip("|").split("|")
        self.assertEqual(float(local_accesses), 0)
        self.assertLessEqual(float(ratio), 3)

    def test_a_failed_call_reaches_a_users_simulation_as_a_device_error(self):
        program = pathlib.Path(NINES).with_name("device_chain")
        command = [WARPSIM, "--fail", "cudaLaunchKernel:1", "--", program, "parts"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        self.assertIn("DeviceError: a kernel launch failed", done.stderr)

    def test_devices_runs_a_kernel(self):
        self.assertRegex(nines("devices", launcher=[WARPSIM, "--"]).stdout, "cuda +works")
        self.assertRegex(
            nines("devices", launcher=[WARPSIM, "--fail", "cudaLaunchKernel:1", "--"]).stdout, "cuda +unavailable"
        )

    def test_without_a_device_auto_takes_the_cpu(self):
        self.assertEqual(self.report(model("duplex"), launcher=[WARPSIM, "--devices", "0", "--"])["backend"], "cpu")

    def test_no_walk_has_an_operation_whose_bits_may_differ(self):
        stats = self.folder / "stats.jsonl"
        for arguments in [
            CLASSIC,
            (model("duplex"), "--measure", "unavailability,unreliability", "--time", "2", "--wrt", "all"),
            (model("duplex"), "--measure", "unavailability,unreliability", "--time", "2", "--method", "bfb"),
            (model("crew-priority"), "--measure", "mttf", "--method", "bfb"),
            (model("large-weibull"), "--measure", "unreliability", "--time", "100"),
            (model("priority-erlang"), "--measure", "unavailability", "--engine", "cross-entropy"),
            (model("repairman-erlang"), "--measure", "unavailability", "--method", "restart", "--splits", "2"),
            (model("deep-ample"), "--measure", "unavailability", "--method", "restart", "--splits", "2"),
            (ROOT / "examples" / "backbone.toml", "--measure", "mtbf", "--engine", "static"),
            (model("fleet"), "--measure", "unavailability", "--set", "units=20", "--set", "crew=2"),
            (model("fleet"), "--measure", "unreliability", "--time", "500", "--set", "units=20"),
        ]:
            done = nines(
                "run", *arguments, "--backend", "cuda", "--samples", "1e3", launcher=[WARPSIM, "--stats", stats, "--"]
            )
            self.assertIn(done.returncode, (0, 3), done.stderr)
        kernels = [json.loads(line) for line in stats.read_text().splitlines()]
        walks = [
            "PackedChain",
            "GeneralChain",
            "TableChain",
            "Forcing",
            "BranchWalk",
            "walk_trunks",
            "walk_branches",
            "ConditionalWalker",
            "StaticHistories",
        ]
        for walk in (*walks, "RetriedHistory", "ChainHistory"):
            self.assertTrue(any(walk in kernel["kernel"] for kernel in kernels), walk)
        self.assertEqual(sum(sum(kernel["not_reproducible"].values()) for kernel in kernels), 0)


if __name__ == "__main__":
    if not WARPSIM:
        print("Skipped: WARPSIM does not name the emulator")
        sys.exit(SKIPPED)
    unittest.main()
