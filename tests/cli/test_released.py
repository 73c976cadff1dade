"""The flags, JSON keys and CSV columns of release 0.1.0, which every later release keeps."""

import unittest

from support import Case, model, nines

REPORT = "format version model time_unit backend device choice seed confidence transitions seconds results"
RESULT = "measure time wrt method estimate std_error lower upper samples converged warnings"
COLUMNS = "model,measure,time,wrt,method,estimate,std_error,lower,upper,elasticity,samples,converged,time_unit,warnings"
RUNS = [
    "--set lambda=0.02 --measure unavailability,mtbf,mttf --rel-error 0.05 --confidence 0.9 --max-seconds 600 --seed 3",
    "--measure interval-unavailability,unreliability-lower-bound,unreliability-upper-bound --time 1000,1y",
    "--method bfb --bias 0.6 --samples 1e4 --backend cpu --threads 1",
    "--method uniformization --candidate-rate 4 --branches 2 --measure unavailability --rel-error 0.05",
    "--method restart --importance distance --thresholds 1 --splits 8 --measure unavailability --rel-error 0.3",
    "--sweep lambda=0.01,0.02 --backend scalar",
]


class Released(Case):
    def test_every_flag_works(self):
        for flags in RUNS:
            with self.subTest(flags):
                self.assertTrue(self.report(model("duplex"), *flags.split())["results"])
        for flag in ("--vector-target", "--devices", "--report"):
            self.assertIn(flag, nines("run", "--help").stdout)
        for command in (["check", model("duplex")], ["devices"], ["--version"]):
            self.assertEqual(nines(*command).returncode, 0)

    def test_json_has_every_key(self):
        report = self.report(model("duplex"), "--measure", "mttf", "--wrt", "lambda")
        self.assertEqual(report["format"], 1)
        self.assertLessEqual(set(REPORT.split()), set(report))
        self.assertLessEqual(set(RESULT.split()), set(report["results"][0]))
        self.assertLessEqual({*RESULT.split(), "elasticity"}, set(report["results"][1]))

    def test_csv_begins_with_the_same_columns(self):
        self.assertTrue(nines("run", model("duplex"), "--csv").stdout.startswith(COLUMNS))


if __name__ == "__main__":
    unittest.main()
