import ast
import re
from string import Formatter

from pipeline.findings import doubt, note
from pipeline.locations import PACKAGE
from pipeline.reports.sentences import SENTENCES, by_weight, sentence, sentences


def findings_in_the_source():
    """Each kind with the names of its facts, which are None where a mapping is unpacked."""
    for source in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(func=ast.Name("doubt" | "note"), args=[ast.Constant(kind)]):
                    yield kind, {keyword.arg for keyword in node.keywords}


def test_every_finding_has_a_sentence_that_takes_just_its_facts():
    found = list(findings_in_the_source())
    assert {kind for kind, _ in found} == SENTENCES.keys()
    for kind, facts in found:
        fields = [field for _, field, _, _ in Formatter().parse(SENTENCES[kind]) if field]
        assert None in facts or facts == {re.match(r"\w+", field)[0] for field in fields}, kind


def test_users_text_is_never_taken_for_a_format():
    names = ["{count}", "a|b", "Dr. {0!r:s}"]
    assert sentence(doubt("beats", text="{text}", count=3, subjects=names, in_epochs=True)) == (
        "In an epoch of 3 subjects ({count}, a|b, Dr. {0!r:s}), {text}."
    )


def test_a_long_list_is_cut_and_says_by_how_many():
    said = sentence(doubt("same_names", count=12, subjects=list("abcdefghijkl")))
    assert "(a, b, c, d, e, f, g, h, i, j and 2 more)" in said


def test_they_are_parted_by_weight_and_said_once():
    findings = [note("manifest", text="a"), doubt("manifest", text="b"), note("manifest", text="a")]
    assert sentences(findings) == ["a", "b"]
    assert by_weight(findings) == (["b"], ["a"])
