"""proofs_checks: the verdicts, the table in the docs, and that every check can fail."""

import ast
import importlib
import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner

import exactpriv as ep
from exactpriv.symbolic import kernel
from proofs_checks import __main__ as command
from proofs_checks import proofs, report
from proofs_checks.claims import CLAIMS
from proofs_checks.proofs.language import Derivation
from proofs_checks.work import Work, claim, examine, run

BY_NAME = {claim.name: claim for claim in CLAIMS}
#: Each claim, or the correction that holds in its place.
TRUE = {claim.name: claim.correction or claim for claim in CLAIMS}
DERIVED = [name for name, claim in TRUE.items() if claim.derivation]
ROOT = Path(__file__).parents[1]
TABLEAU = proofs.calculations.TABLE_II

#: A false version of each claim, or of its correction.
FALSIFIED = {
    "range": "equivocation",
    "maxima": lambda result: result.upper_bound + Fraction(1, 10**30),
    "remark1-concave": "mean - middle",
    "remark1-not-strict": ((3, 1), (1, 3)),
    "remark1-line": "leakage + equivocation/2",
    "remark1-chord": "start + t*(2 - t)*(HY - start)",
    "remark1-increasing": "before - after",
    "remark1-lp": lambda posterior: ep.Bits.log(sum(map(bool, posterior))),
    "remark2": "t^2*a + (1 - t^2)*b",
    "definition2": lambda size: size - 2,
    "lemma1": 0,
    "remark3": lambda m: m.H("Y") > 0,
    "extreme-points": sum,
    "theorem1": "max(0, HY - (1 - c)^2*min(HX, logY))",
    "example1": [("111", 2), ("222", 2), ("333", 1), ("312", 1), ("311", 1), ("231", 3)],
    "example1-forward": {("x3", "y2"): {"u2": "1/3", "u4": "2/3"}},
    "remark4": lambda mechanism: mechanism.utility,
    "remark5": "S - I - n",
    "lemma2": "2*H_b(m)",
    "theorem2": "HY - (1 - c)*HX",
    "example2-bounds": "(K - 2)/K*log2(K - 1)",
    "example2-algorithm": ("first",),
    "lemma3": "(hj + hk)/2 - hi",
    "lemma3-appendix": "H_b(t) - 2*t*slope",
    "theorem3-binary": "HY - c*HX",
    "theorem3-3x2": "HY - (a3 - a1)*H_b(p2) - (a2 - a3)*H_b(p1)",
    "theorem3-tableau": TABLEAU._replace(
        reduced_costs=("H_b(p1) - H_b(p2)", *TABLEAU.reduced_costs[1:])
    ),
    "corollary3.1-invariant": (
        ("111", "a1"),
        ("211", "a3 - a1"),
        ("212", "a2 - a3"),
        ("221", "1 - a2"),
    ),
    "corollary3.1-footnote": ((2, 1, 1), (3, 1, 1)),
    "corollary3.1-convex": "middle - mean",
    "corollary3.1-contraction": "HY - (1 - c)/2*HX",
    "corollary3.1-hessian": "-log2e",
    "theorem4-channel": ("mean - middle", "full"),
    "theorem4-prior": "middle - mean",
    "example3-bac": "H_b(p*(1 - alpha) + (1 - p)*beta) - (1 - alpha - beta)*H_b(p)",
    "example3-bac-maximum": (Fraction(1, 4), Fraction(3, 4)),
    "example3-bac-minimiser": (("alpha/(alpha + beta)", "(1 - beta)/(2 - alpha - beta)"), (0, 1)),
    "example3-bsc": "2*alpha",
    "example3-bec": "H_b(e/2)",
    "example3-bec-reversed": "e*H_b(p)",
    "example3-erasure": "e*H_b(e)",
    "example3-erasure-reversed": "H_b(e)",
    "example3-erasure-public": "HX*(1 - erased)",
    "proposition1": lambda k: k + 1,
    "proposition1-equivalently": lambda hidden: not any(hidden),
    "proposition1-laws": lambda prior, column: sum(column) / len(column),
    "proposition1-leakage": lambda m: m.I("Z", "Y"),
    "proposition1-count": lambda n: 2**n - n - 1,
    "algorithm2-slope-bound": "min(HY, (1 - c)*min(HX, logY))/2",
    "algorithm2-choice": lambda gain: gain >= 0,
    "algorithm2-loop": lambda k, size, finished: not finished and k <= size - 3,
    "remark6": lambda m: m.I("X", "Y"),
    "lemma4": "rank - 1",
    "proposition2-shares": "(r - low)/(high - low)",
    "algorithm3": (min, max),
    "proposition2-size": "n - B - 2",
    "proposition2-bound": lambda shares: min(ep.entropy([f, 1 - f]) for f in shares),
    "example4-steps": {"a_2(y1)": "0.4711"},
    "example4-rounding": {"p(u2|y2)": "0.9075"},
    "example4-value": "0.915257956870338",
    "theorem5": "mass*H_b(f)",
    "theorem5-sums": "weight^2*entropy",
    "proposition3": lambda steps: steps + 1,
    "proposition3-utility": lambda m: m.I("Y", "V"),
    "proposition3-leakage": lambda m: m.I("X", "V") - 2 * m.I("Z", "V"),
    "proposition3-count": lambda n: math.factorial(n - 1),
    "algorithm4": min,
    "rank-bound-public": "max(0, HY - logR/2)",
    "rank-bound-full": "max(0, HY - min(HX, logR)/2)",
    "table-8x8": 4,
    "binary-x": "-H(a + b)",
    "integral-bound": "2*H(z)",
    "binary-y": "(upper - lower)^2*H_b(mass)",
    "ternary-x": proofs.ternary.TERNARY.replace("n1*", "n2*", 1),
}


@pytest.fixture(scope="module")
def outcomes():
    return [run(claim) for claim in CLAIMS]


def test_verdicts_are_as_recorded_and_the_docs_are_current(outcomes):
    assert [o.claim.name for o in outcomes if not o.as_recorded] == []
    # To renew the table, paste in the output of `python -m proofs_checks --markdown`.
    assert report.markdown(outcomes) in (ROOT / "docs" / "claims.md").read_text(encoding="utf-8")


def test_nothing_proved_leans_on_what_is_not(outcomes):
    found = {outcome.claim.name: outcome.corrected or outcome.finding for outcome in outcomes}
    proved = {name for name, finding in found.items() if finding.verdict == "proved"}
    for name in proved:
        assert found[name].work.theorem.leans_on <= proved | set(kernel.CLASSICAL), name
        assert "argued" not in {step.kind for step in found[name].work.steps}
    assert {"theorem1", "theorem2"} <= found["example3-bsc"].work.theorem.leans_on


def test_the_summary_fits_one_screen_and_leads_with_the_errors(outcomes):
    lines = report.overview(outcomes, 80).splitlines()
    assert len(lines) <= 23 and max(map(len, lines)) <= 80
    errors = [claim.name for claim in CLAIMS if claim.grade == "error"]
    assert [line.split()[0] for line in lines if line[:2] == "  " and line[2] != " "] == errors
    assert len(errors) == 5


def test_every_numbered_statement_of_the_paper_has_a_row():
    counts = {"lemma": 4, "theorem": 5, "proposition": 3, "remark": 6, "example": 4}
    wanted = {f"{kind}{n}" for kind, count in counts.items() for n in range(1, count + 1)}
    wanted |= {"corollary3.1", "definition2", "algorithm2", "algorithm3", "algorithm4"}
    assert wanted <= {name.split("-")[0] for name in BY_NAME}
    assert len(BY_NAME) == len(CLAIMS)


def test_what_must_be_proved_is():
    names = "lemma1", "lemma2", "lemma3", "theorem", "corollary3.1", "example3", "binary", "ternary"
    rest = {n for n, claim in TRUE.items() if n.startswith(names) and claim.recorded != "proved"}
    assert rest == {"corollary3.1-contraction", "theorem5-sums"}


def verdict(name, formal, work):
    return examine(TRUE[name]._replace(formal=formal), work).verdict


class ProofOnly(Work):
    def try_on(self, *args, **kwargs):
        """Leave the instances out."""


@pytest.mark.parametrize("name", [name for name in TRUE if name != "corollary3.1-invariant"])
def test_instances_alone_reject_a_falsified_claim(name):
    alone = TRUE[name]._replace(formal=FALSIFIED[name], derivation=None)
    assert examine(alone, Work()).verdict in ("refuted", "failed")


@pytest.mark.parametrize("name", DERIVED)
def test_a_proof_alone_rejects_a_falsified_claim(name):
    assert verdict(name, TRUE[name].formal, ProofOnly()) == TRUE[name].recorded
    assert verdict(name, FALSIFIED[name], ProofOnly()) == "failed"


@pytest.mark.parametrize(
    ("name", "formal"),
    [
        ("example3-erasure", "H_b(e) + (M - 3)*(M - 4)*(M - 5)"),
        ("example3-erasure-reversed", "HX - blurred + 7*min(1, max(0, M - 5))"),
        ("theorem4-channel", ("middle - mean", "public")),
    ],
)
def test_a_claim_that_is_false_only_past_the_instances_is_rejected(name, formal):
    assert verdict(name, formal, ProofOnly()) == "failed"
    assert verdict(name, formal, Work()) in ("refuted", "failed")


def test_a_theorem_of_another_statement_proves_nothing():
    class Another(Derivation):
        def derive(self, formal):
            return self.found

    own = TRUE["lemma3"]
    other = Another("lemma3", own.derivation.states, own.formal, None)
    for found in proofs.calculations.appendix(), kernel.assume(other.states(own.formal)), True:
        other.found = found
        assert examine(own._replace(derivation=other), Work()).verdict == "failed"


def test_a_check_that_does_nothing_fails():
    for check in lambda work, _: None, lambda work, _: work.try_on("", [], bool):
        assert run(claim("idle", "", None)(check)).finding.verdict == "failed"


def test_it_uses_only_public_names_and_the_paper():
    for path in (ROOT / "proofs_checks").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("exactpriv.") for alias in node.names), path
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("exactpriv"):
                public = {*getattr(importlib.import_module(node.module), "__all__", ()), "kernel"}
                used = {alias.name for alias in node.names}
                assert node.module.startswith("exactpriv.paper") or used <= public, path


def invoke(*args):
    return CliRunner().invoke(command.main, args)


def test_a_name_shows_the_working():
    result = invoke("Lemma 3")
    assert result.exit_code == 0
    assert "  verified  if\n              p1 ≥ 0\n" in result.stdout
    assert result.stdout.endswith("2 claims: 2 proved; all as recorded\n")


def test_json_holds_the_counterexample_and_the_correction():
    result = invoke("example4-value", "--json")
    (found,) = json.loads(result.stdout)["claims"]
    assert result.exit_code == 0
    assert (found["verdict"], found["correction"]["verdict"]) == ("refuted", "checked")
    assert "0.915258" in found["counterexample"] and found["grade"] == "error"
    released = "name statement verdict recorded instances scope leans_on failure steps correction"
    assert set(released.split()) <= set(found)


def test_the_table_exits_1_only_for_a_verdict_off_the_record(monkeypatch):
    lemma, example = BY_NAME["lemma3"], BY_NAME["example4-value"]
    wrong_correction = example.correction._replace(formal=FALSIFIED[example.name])
    for claims, status in [
        ((lemma, example), 0),
        ((lemma._replace(formal=FALSIFIED["lemma3"]), example), 1),
        ((lemma._replace(correction=lemma), example), 1),
        ((lemma, example._replace(correction=wrong_correction)), 1),
    ]:
        monkeypatch.setattr(command, "CLAIMS", claims)
        result = invoke()
        assert result.exit_code == status
        assert ("not as recorded" in result.stdout) == bool(status)


def test_an_unknown_name_gets_a_suggestion():
    result = invoke("lema3")
    assert result.exit_code == 2
    assert "did you mean lemma3" in result.stderr


def test_it_needs_no_extra():
    script = (
        "import runpy, sys\n"
        "sys.modules.update(dict.fromkeys(['hypothesis', 'scipy', 'pandas', 'matplotlib']))\n"
        "runpy.run_module('proofs_checks', run_name='__main__')"
    )
    done = subprocess.run([sys.executable, "-c", script, "theorem2", "--json"], capture_output=True)
    assert json.loads(done.stdout)["as_recorded"]
