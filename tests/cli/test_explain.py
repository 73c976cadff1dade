"""The shares that --explain gives, against closed forms. Sampled ones may miss by twice their interval's half-width."""

import csv
import itertools
import math
import random
import unittest

from support import Case, nines

SERIES = """
[components.link]
life = { mean = 500 }
repair = { LAW mean = 0.2 }
[components.pump]
life = { mean = 1e5 }
repair = { LAW mean = 360 }
"""


def by_units(causes):
    return {tuple((units["name"], units["failed"]) for units in cause["units"]): cause for cause in causes}


def demand_tree(draw):
    """Cut sets over 40 leaves that fail on demand: far too many starts for a chain."""
    chances = {f"D{i:02}": 10 ** draw.uniform(-4, -2) for i in range(40)}
    cuts = [sorted(draw.sample(sorted(chances), draw.choice([2, 3]))) for _ in range(20)]
    lines = ["toplevel top;", "top or " + " ".join(f"c{i}" for i in range(len(cuts))) + ";"]
    lines += [f"c{i} and {' '.join(cut)};" for i, cut in enumerate(cuts)]
    used = {leaf: chances[leaf] for cut in cuts for leaf in cut}
    return "\n".join(lines + [f"{leaf} prob={chance};" for leaf, chance in used.items()]), used, cuts


class Explain(Case):
    def assert_holds(self, share, exact, widest):
        self.assertLessEqual(abs(share["share"] - exact), share["upper"] - share["lower"], (share, exact))
        self.assertLess(share["upper"] - share["lower"], widest)

    def test_a_static_tree_lists_its_likeliest_sets_exactly(self):
        draw = random.Random(1)
        for _ in range(5):
            text, chances, cuts = demand_tree(draw)
            report = self.report("-", "--time", "10", "--explain", input=text)
            none = math.prod(1 - chance for chance in chances.values()) / report["results"][0]["estimate"]
            sets = {tuple(sorted({*cut, more})) for cut in cuts for more in chances}
            exact = {one: none * math.prod(chances[leaf] / (1 - chances[leaf]) for leaf in one) for one in sets}
            likeliest = sorted(exact, key=exact.get, reverse=True)[:10]
            for cause, leaves in zip(report["causes"], likeliest):
                self.assertEqual(tuple(units["name"] for units in cause["units"]), leaves)
                self.assert_holds(cause, exact[leaves], 1e-4)

    def test_a_dynamic_tree_with_many_starts_is_sampled_well(self):
        text, _, _ = demand_tree(random.Random(2))
        exact = by_units(self.report("-", "--time", "10", "--explain", input=text)["causes"])
        text = text.replace("top or", "late pand X Y; X lambda=1e-7; Y lambda=1e-7; top or late")
        sampled = by_units(self.report("-", "--time", "10", "--explain", input=text)["causes"])
        for units in list(exact)[:3]:
            self.assert_holds(sampled[units], exact[units]["share"], 0.2)

    def test_static_groups_that_wear(self):
        """Either the valve is stuck and a fan fails, or both fans do."""
        text = """up = "fan >= 2 or (fan and valve)"
            components.valve = { failed_at_start = 0.1 }
            components.fan = { count = 2, life = { law = "weibull", shape = 2, scale = 4 } }"""
        steps = [(step + 0.5) / 2000 for step in range(2000)]

        def weights(time):
            fan = -math.expm1(-((time / 4) ** 2))
            return 0.1 * (1 - (1 - fan) ** 2), 0.9 * fan**2

        options = ("--time", "1", "--measure", "interval-unavailability", "--explain")
        causes = by_units(self.report("-", *options, input=text)["causes"])
        down_times = [sum(column) for column in zip(*map(weights, steps))]
        for units, count, time in zip([(("fan", 1), ("valve", 1)), (("fan", 2),)], weights(1), down_times):
            self.assert_holds(causes[units], count / sum(weights(1)), 1e-3)
            self.assert_holds(causes[units]["down_time"], time / sum(down_times), 1e-3)

    def test_the_long_outages_come_first_for_down_time(self):
        # While the pump is down nothing begins, and a link's outage is seldom prolonged.
        pump_outages = 1e-5 / (1e-5 + 1 / 500)
        pump_time = 360e-5 / (360e-5 + (0.2 + 0.2e-5 * 360) / 500)
        for law, widest in (("", 1e-3), ('law = "lognormal", sigma = 0.5,', 0.15)):
            text = SERIES.replace("LAW", law)
            pump, link, *_ = self.report("-", "--measure", "unavailability", "--explain", input=text)["causes"]
            self.assertEqual([pump["units"][0]["name"], link["units"][0]["name"]], ["pump", "link"])
            self.assert_holds(pump, pump_outages, widest)
            self.assert_holds(pump["down_time"], pump_time, widest)
            self.assert_holds(link["down_time"], 1 - pump_time, widest)

    def test_down_time_under_proof_tests_and_in_missions(self):
        text = """inspections.test = { every = 1000 }
            components.valve = { life = { rate = 1e-6 }, repair = "instant", found_by = "test" }
            components.logic = { life = { rate = 1e-5 }, repair = { mean = 10 } }"""
        for measure, time, valve_share in (
            ("unavailability", (), 5 / 6),
            ("interval-unavailability", ("--time", "3000"), 5 / 6),
            ("interval-unavailability", ("--time", "1e7"), 5 / 6),
            ("point-unavailability", ("--time", "1300"), 3 / 4),
        ):
            valve = self.report("-", "--measure", measure, *time, "--explain", input=text)["causes"][0]
            self.assertEqual(valve["units"][0]["name"], "valve")
            self.assert_holds(valve["down_time"], valve_share, 0.2)

    def test_a_count_of_outages_has_no_down_time(self):
        causes = self.report("-", "--measure", "mtbf", "--explain", input=SERIES.replace("LAW", ""))["causes"]
        self.assertEqual(causes[0]["units"][0]["name"], "link")
        self.assertNotIn("down_time", causes[0])

    def test_csv_has_the_causes_as_text(self):
        text = SERIES.replace("LAW", "").replace("components.pump", 'components."=pump"')
        done = nines("run", "-", "--measure", "unavailability", "--explain", "--csv", input=text)
        rows = list(csv.DictReader(done.stdout.splitlines(), restval="short", restkey="long"))
        expected = itertools.product(["'=pump", "link"], ["share-of-outages", "share-of-down-time"])
        self.assertEqual([(row["cause"], row["measure"]) for row in rows], [("", "unavailability"), *expected])
        self.assertAlmostEqual(float(rows[2]["estimate"]), 0.9, delta=0.001)
        self.assertFalse(any("long" in row for row in rows))

    def test_units_that_are_taken_out_have_not_failed(self):
        text = """up = "old or new"
            inspections.service = { every = 100, takes_out = ["old"], duration = { mean = 5 } }
            components.old = { life = { mean = 1e7 }, repair = { mean = 1 } }
            components.new = { life = { mean = 1e3 }, repair = { LAW mean = 1 } }"""
        for law in ("", 'law = "gamma", shape = 1.5,'):
            report = self.report("-", "--time", "500", "--explain", input=text.replace("LAW", law))
            self.assertEqual(next(iter(by_units(report["causes"]))), (("during service", 1), ("new", 1)))


class Losses(Case):
    """Seeded. Each of some 100 intervals misses once in 100,000 seeds, so a false alarm has a chance of 0.1%."""

    def loss(self, text, measure, *more):
        arguments = ("--measure", measure, "--explain", "--confidence", "0.99999", "--rel-error", "0.1", *more)
        (loss,) = self.report("-", *arguments, input=text)["losses"]
        return loss

    def assert_covers(self, figure, exact, widest):
        self.assertTrue(figure["lower"] <= exact <= figure["upper"], (figure, exact))
        self.assertLess(figure["upper"] - figure["lower"], 2 * widest * abs(exact))

    def assert_parts(self, loss, exact, widest=0.1):
        parts = {part["name"] + " planned" * part["is_planned"]: part for part in loss["components"]}
        self.assertEqual(list(parts), sorted(exact, key=lambda name: -parts[name]["amount"]["estimate"]))
        self.assertAlmostEqual(sum(part["share"]["estimate"] for part in parts.values()), 1)
        self.assert_covers(loss["amount"], sum(exact.values()), widest)
        for name, amount in exact.items():
            self.assert_covers(parts[name]["amount"], amount, widest)
            self.assert_covers(parts[name]["share"], amount / sum(exact.values()), widest)

    def test_a_joint_loss_is_split_evenly_and_a_phase_is_no_loss(self):
        """Each unit is down for a fifth of the time, and the day yields 100."""
        text = """phases = [{ name = "day", duration = { mean = 3 } }, { name = "night", duration = { mean = 1 } }]
            rewards.output = { unit = "t/h", rate = "if(mill and (a or b), if(day, 100, 20), 0)" }"""
        for name in ("mill", "a", "b"):
            text += f"\ncomponents.{name} = {{ life = {{ mean = 4 }}, repair = {{ mean = 1 }} }}"
        loss = self.loss(text, "mean:output")
        self.assertEqual((loss["is_excess"], loss["unit"]), (False, "t/h"))
        # With all three down, the mill stops the line first in four orders of six.
        each = 80 * 0.2**2 * (0.8 / 2 + 0.2 / 6)
        self.assert_parts(loss, {"mill": 80 * 0.2 * (1 - 0.2**2 / 3), "a": each, "b": each})

    def test_planned_outages_stand_apart(self):
        text = """inspections.service = { every = 10, takes_out = ["mill"], duration = 1 }
            components.mill = { life = { mean = 1e15 }, repair = { mean = 1 } }
            components.belt = { life = { mean = 4 }, repair = { mean = 1 } }
            rewards.output = { rate = "mill * belt" }"""
        self.assert_parts(self.loss(text, "mean:output"), {"mill planned": 0.1 * 0.9, "belt": 0.2 * 0.95})

    def test_failures_are_charged_to_their_units_in_a_model_that_cannot_fail(self):
        text = """inspections.round = { every = 10 }
            components.lamp.life = { mean = 5 }
            components.lamp.repair = "instant"
            components.lamp.propagates = [{ to = "fuse", probability = 0.5 }]
            components.fuse = { life = { mean = 20 }, repair = "instant" }
            rewards.cost = { unit = "EUR", per_failure = { lamp = 3, fuse = 2 }, per_inspection = { round = 50 } }"""
        page = self.folder / "page.html"
        loss = self.loss(text, "total:cost", "--time", "100", "--report", str(page))
        self.assertEqual((loss["is_excess"], loss["unit"], loss["rate_unit"]), (True, "EUR", "EUR/h"))
        self.assert_parts(loss, {"lamp": 3 * 20, "fuse": 2 * 15})
        self.assertIn("<h2>Loss by component</h2>", page.read_text())

    def test_phases_alone_give_a_rate_and_no_loss(self):
        text = """phases = [{ name = "day", duration = 12 }, { name = "night", duration = 12 }]
            components.panel = { life = { rate = 0 }, repair = { mean = 1 } }
            rewards.output = { rate = "if(day, panel, 0)" }"""
        loss = self.loss(text, "mean:output")
        self.assertEqual((loss["amount"]["upper"], loss["components"]), (0, []))
        self.assertAlmostEqual(loss["over_time"][0]["rate"]["estimate"], 1)

    def test_a_loss_in_rare_outages(self):
        text = """up = "a or b"
            components.a = { life = { rate = 1e-6 }, repair = { mean = 1 } }
            components.b = { life = { rate = 1e-5 }, repair = { mean = 4 } }
            rewards.cost = { rate = "if(system, 0, 10)", per_outage = 8 }"""
        half = 1e-6 * 4e-5 * (10 + 8 * 1.25) / 2
        self.assert_parts(self.loss(text, "mean:cost"), {"a": half, "b": half}, 0.3)

    def test_a_rare_loss_that_is_no_outage_gets_a_warning(self):
        text = """components.a = { count = 3, need = 3, life = { rate = 1e-6 }, repair = { mean = 1 } }
            rewards.cost = { rate = "if(a >= 1, 0, 1)" }"""
        report = self.report("-", "--measure", "mean:cost", "--explain", input=text)
        self.assertNotIn("losses", report)
        self.assertIn("misses too much", report["warnings"][0])

    def test_the_rate_falls_as_a_new_unit_settles(self):
        text = """components.mill = { life = { mean = 2 }, repair = { mean = 2 } }
            rewards.output = { rate = "10 * mill" }"""
        loss = self.loss(text, "p50:output", "--time", "3")
        self.assertEqual(
            (loss["measure"], len(loss["over_time"]), loss["over_time"][-1]["end"]), ("total:output", 60, 3)
        )
        for period in loss["over_time"]:
            start, end = period["start"], period["end"]
            self.assert_covers(period["rate"], 5 + 5 * (math.exp(-start) - math.exp(-end)) / (end - start), 0.05)

    def test_the_page_escapes_names_and_the_table_waits_to_be_asked(self):
        text = """components."<i>mill" = { life = { mean = 2 }, repair = { mean = 2 } }
            rewards."<i>output" = { unit = "<i>t", rate = "system", description = "<i>ore" }"""
        page = self.folder / "page.html"
        arguments = ("run", "-", "--measure", "mean:<i>output", "--report", str(page))
        self.assertNotIn("The loss", nines(*arguments, input=text).stdout)
        for words in ("<h2>Loss by component", "<h2>Rate over time", "&#60;i&#62;ore"):
            self.assertIn(words, page.read_text())
        self.assertNotRegex(page.read_text(), "<i>(mill|output|t|ore)")
        table = nines(*arguments, "--explain", input=text).stdout
        self.assertIn("less than with every unit working", table)
        self.assertIn("The rate over time, for <i>output", table)

    def test_each_case_of_a_study_keeps_its_losses_in_a_checkpoint(self):
        text = """parameters.life = 2
            components.mill = { life = { mean = "life" }, repair = { mean = 2 } }
            rewards.output = { rate = "mill" }"""
        cases = self.folder / "cases.csv"
        cases.write_text("life\n2\n6\n")
        arguments = ("-", "--measure", "mean:output", "--explain", "--confidence", "0.99999", "--cases", str(cases))
        first, again = (
            self.report(*arguments, "--checkpoint", str(self.folder / "saved"), input=text)["losses"] for _ in range(2)
        )
        self.assertEqual(first, again)
        self.assert_covers(first[1]["amount"], 0.25, 0.1)


if __name__ == "__main__":
    unittest.main()
