"""`exactpriv formula`. sympy loads only once the command runs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from exactpriv.cli.output import bits_json, bits_text, json_option, note, print_json
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.kernels import Observe

if TYPE_CHECKING:
    from exactpriv.symbolic import Family
    from exactpriv.symbolic.algebra.reports import Report

_TASKS = "leakage", "mechanism", "tableau", "minimum", "convex", "concave"
_ABOUT_A_FAMILY = "name", "size", "prior", "channel", "transpose", "at"


@click.command("formula", short_help="Derive closed forms, and prove convexity.")
@click.argument("name", required=False)
@click.option(
    "--size", type=int, metavar="N", help="For erasure, binary-x, binary-y; 3 by default."
)
@click.option("--prior", metavar="P,…", help='Your own p(x), such as "p,1-p".')
@click.option("--channel", metavar="ROW;…", help='Its rows p(y|x), such as "1-a,a;b,1-b".')
@click.option("--assume", metavar="TEXT", multiple=True, help='Inequalities, such as "a<=b<=1/2".')
@click.option("--transpose", is_flag=True, help="Swap the roles of X and Y.")
@click.option("--at", metavar="S=V,…", multiple=True, help='Substitute, as in "p=1/2,b=a".')
@click.option(
    "--observe",
    type=click.Choice(["full", "public"]),
    default="full",
    help="full gives G_0, the default; public gives g_0.",
)
@click.option(
    "--leakage", metavar="BITS", help="A budget for I(X;U): a number, or a new symbol such as eps."
)
@click.option("--mechanism", is_flag=True, help="Give the matrix of Algorithm 1, or 3 if public.")
@click.option("--tableau", is_flag=True, help="Give the simplex tableau at Algorithm 1's solution.")
@click.option("--minimum", metavar="SYMBOL", help="Give the least G_0 over one symbol.")
@click.option("--convex", metavar="SYMBOL,…", help="Prove or refute convexity in these.")
@click.option("--concave", metavar="SYMBOL,…", help="Prove or refute concavity in these.")
@click.option("--expression", metavar="TEXT", help="What to test for those, in place of a family.")
@click.option("--working", is_flag=True, help="With those, show Hessians and certificates.")
@click.option("--latex", is_flag=True, help="Print the result in LaTeX.")
@json_option
def command(observe: Observe, latex: bool, as_json: bool, **options: Any) -> None:
    """Derive G_0 or g_0 for a family of tables with symbols in them.

    NAME is bac, bsc, bec, erasure, binary-x or binary-y. For your own family, give --prior and
    --channel. A refuted --convex or --concave exits 1.

    \b
      exactpriv formula bac --latex
      exactpriv formula bec --observe public --leakage eps
      exactpriv formula bsc --minimum p
      exactpriv formula --prior "p,1-p" --channel "1-a,0,a;0,1-b,b" --convex p
    """
    from exactpriv.symbolic.forms.reports import family_document

    task = _task(observe, options)
    family = None if options["expression"] is not None else _family(options)
    if task in ("convex", "concave"):
        report = _convexity(family, observe, task, options)
    else:
        assert family is not None
        report = _derivation(family, observe, task, options)
    about = family_document(family) if family else None
    if as_json:
        print_json({"family": about, "observe": observe, **report.document})
    else:
        if about and family and family.symbols and _needs_showing(family, options):
            rows = "; ".join(map(", ".join, about["channel"]))
            note(f"p(x) = {', '.join(about['prior'])}   p(y|x) = {rows}   for {about['assume']}")
        click.echo(report.latex if latex else report.text)
    if report.document.get("verdict") == "refuted":
        raise click.exceptions.Exit(1)


def _needs_showing(family: Family, options: dict[str, Any]) -> bool:
    """Whether the family was not typed out, or has a range that cannot be read off what was."""
    from exactpriv.symbolic.algebra.parser import as_conditions

    typed = *family.prior, *family.channel, *as_conditions(list(options["assume"]))
    curved = (part.diff(symbol).free_symbols for part in typed for symbol in part.free_symbols)
    return bool(options["name"] or options["transpose"] or any(curved))


def _task(observe: Observe, options: dict[str, Any]) -> str | None:
    """The one thing that is asked for, if it is not the closed form with no leakage."""

    def given(names: tuple[str, ...]) -> list[str]:
        return [n for n in names if options[n] is not False and options[n] not in (None, ())]

    tasks = given(_TASKS)
    if len(tasks) > 1:
        raise InputError(f"--{tasks[0]} and --{tasks[1]} cannot be combined; run them in turn")
    task = tasks[0] if tasks else None
    if task not in ("convex", "concave") and (stray := given(("expression", "working"))):
        raise InputError(f"--{stray[0]} needs --convex or --concave")
    if task in ("tableau", "minimum") and observe == "public":
        raise InputError(f"--{task} is about G_0; drop --observe public")
    if given(("expression",)) and (given(_ABOUT_A_FAMILY) or observe == "public"):
        raise InputError("--expression takes the place of a family; give only --assume with it")
    return task


def _family(options: dict[str, Any]) -> Family:
    from exactpriv.symbolic.forms.families import NAMES, Family

    name, prior, channel = options["name"], options["prior"], options["channel"]
    assume: list[Any] = list(options["assume"])
    if name is not None:
        if channel is not None:
            raise InputError(f"give the name {quoted(name)} or --channel, not both")
        named = Family.named(name, options["size"])
        if prior is None:
            prior, channel, assume = named.prior, named.channel, [*named.domain, *assume]
        else:
            own = named.channel.free_symbols
            channel, assume = (
                named.channel,
                [*(b for b in named.domain if b.free_symbols <= own), *assume],
            )
    elif prior is None or channel is None:
        raise InputError(f"name a family ({', '.join(NAMES)}), or give both --prior and --channel")
    elif options["size"] is not None:
        raise InputError("--size is for a named family; drop it")
    family = Family(prior, channel, assume)
    if options["at"]:
        family = family.subs(_assignments(",".join(options["at"])))
    return family.transpose() if options["transpose"] else family


def _assignments(text: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for part in text.split(","):
        symbol, equals, value = map(str.strip, part.partition("="))
        if not equals:
            raise InputError(f'--at holds {quoted(part)}; write it as in "p=1/2,a=0.1"')
        if symbol in values:
            raise InputError(f"--at gives {quoted(symbol)} twice")
        values[symbol] = value
    return values


def _derivation(
    family: Family, observe: Observe, task: str | None, options: dict[str, Any]
) -> Report:
    from exactpriv import symbolic
    from exactpriv.symbolic.algebra.parser import find_symbol
    from exactpriv.symbolic.forms import reports

    if task == "mechanism":
        algorithm = symbolic.algorithm1 if observe == "full" else symbolic.algorithm3
        return reports.mechanism_report(family, observe, algorithm(family))
    if task == "tableau":
        return reports.tableau_report(symbolic.tableau(family))
    if task == "minimum":
        symbol = find_symbol(options["minimum"], family.symbols)
        return reports.minimum_report(symbol, symbolic.minimum(family, symbol))
    result = symbolic.formula(
        family, observe, 0 if options["leakage"] is None else options["leakage"]
    )
    report = reports.formula_report(result)
    if family.symbols or result.leakage.free_symbols:
        return report
    value = result.at({})
    document = {**report.document, "utility": bits_json(value)}
    return report._replace(text=f"{report.text} = {bits_text(value)}", document=document)


def _convexity(
    family: Family | None, observe: Observe, task: str, options: dict[str, Any]
) -> Report:
    from exactpriv.symbolic import convexity, formula
    from exactpriv.symbolic.convexity.problem import strict_bounds
    from exactpriv.symbolic.convexity.reports import convexity_report

    subject = formula(family, observe) if family else options["expression"]
    assume = strict_bounds(options["assume"], family) if family else list(options["assume"])
    result = convexity(subject, options[task], assume, concave=task == "concave")
    return convexity_report(result, options["working"])
