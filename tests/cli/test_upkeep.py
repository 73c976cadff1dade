"""Each feature of upkeep against its closed form, to 5 standard errors at ±1%: a false alarm in 100,000 runs."""

import math
import unittest

from support import Case, nines

TESTED = '[inspections.test]\nevery = 100\n[components.unit]\ncount = 2\nlife = { rate = 1e-6 }\nrepair = "instant"\n'
TESTED += 'found_by = "test"\n'
PAIR = "[components.unit]\ncount = 2\nlife = { rate = 1e-6 }\nrepair = { mean = 1 }\n"
CREW = '[crews.one]\ndiscipline = "shared"\n' + PAIR + 'crew = "one"\n'
WORN = '[components.unit]\ncount = 2\nage = 50\nlife = { law = "weibull", shape = 2, scale = 1e4 }\n'
CASES = [
    (TESTED, "unavailability", 1e-8 / 3),
    (TESTED, "point-unavailability --time 150", math.expm1(-5e-5) ** 2),
    (TESTED.replace("rate = 1e-6", 'law = "weibull", shape = 2, scale = 1e4'), "unreliability --time 90", 8.1e-5**2),
    (PAIR + "common_cause = 1e-3", "mtbf", 1 / (1e-9 + 2e-12)),
    (PAIR + 'stress = [{ when = "unit < 2", factor = 5 }]', "unavailability", 5e-12),
    (PAIR + "active = 1\ndormancy = 0\nfails_to_start = 0.01", "mttf", 1 / (1e-8 + 0.99e-12)),
    (PAIR + "failed_at_start = 1e-3", "point-unavailability --time 0", 1e-6),
    (PAIR, "mean-down-time", 0.5),
    (PAIR, "outages --time 1000", 2e-12 * 999),
    (CREW, "unavailability", 2e-12),
    (WORN, "unreliability --time 10", 1.1e-5**2),
]


class Upkeep(Case):
    def test_closed_forms(self):
        for text, measure, exact in CASES:
            with self.subTest(text + measure):
                result = self.report("-", "--measure", *measure.split(), input=text)["results"][0]
                # The forms are those of first order, which hold to 2e-4.
                self.assertAlmostEqual(result["estimate"], exact, delta=5 * result["std_error"] + 2e-4 * exact)

    def test_a_derivative_under_a_general_law(self):
        text = "[parameters]\nscale = 1e4\n" + WORN.replace("scale = 1e4", 'scale = "scale"')
        results = self.report("-", "--time", "10", "--wrt", "scale", input=text)["results"]
        self.assertAlmostEqual(results[1]["elasticity"], -4, delta=0.05)

    def test_a_proof_test_gets_its_sil_band(self):
        self.assertIn("PFDavg, SIL 4", nines("run", "-", input=TESTED).stdout)

    def test_a_method_that_cannot_handle_a_feature_says_so(self):
        self.assert_fails(nines("run", "-", "--method", "bfb", input=TESTED), 2, "the method bfb needs")

    def test_idle_keys_and_options_get_a_warning(self):
        warnings = self.report("-", "--branches", "2", input=PAIR + "dormancy = 0.5")["warnings"]
        self.assertEqual(["dormancy" in warnings[0], "--branches" in warnings[1]], [True, True])


if __name__ == "__main__":
    unittest.main()
