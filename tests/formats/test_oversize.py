"""Large files: those past a limit are refused before they are parsed, and the others are read as ever."""

import difflib
import random
from pathlib import Path

import pytest
import tomli

import biblend
from biblend.base import limits, toml_file
from biblend.formats import toml_census

LIMITS = {"materials": limits.MATERIALS, "properties": limits.PROPERTIES, "products": limits.PRODUCTS}
KEYS = {"materials": "cost", "properties": "constant", "products": "demand"}
SPELLINGS = {
    "tables": ("", "[{kind}.n{i}]\n{key} = 1\n", ""),
    "quoted tables": ("", "[ '{kind}' . \"n\\u00e9 {i}\" ] # [x]\n{key} = 1\n", ""),
    "inline tables": ("[{kind}]\n", "n{i} = {{ {key} = 1 }}\n", ""),
    "one line": ("{kind} = {{", "n{i} = {{{key}=1}}, ", "last.{key} = 1 }}\n"),
    "dotted on one line": ("{kind} = {{", "n{i}.{key} = 1, ", "last.{key} = 1 }}\n"),
    "dotted": ("", "{kind}.n{i}.{key} = 1\n", ""),
    "dotted in a table": ("[{kind}]\n", "'n.{i}' . {key} = 1\n", ""),
}


@pytest.fixture
def load(tmp_path):
    """Loads a text, made large by notes that look like a problem past every limit."""
    decoys = "".join(f'[{kind}.x{i}]\n"y" = [{{ # \\"""\n' for kind in LIMITS for i in range(limits.MATERIALS + 1))

    def load(text):
        (path := tmp_path / "large.toml").write_text(f'notes = """{decoys}{" " * 2**19}"""\n{text}', encoding="utf-8")
        return biblend.load(path)

    return load


@pytest.fixture
def never_parse(monkeypatch):
    return lambda: monkeypatch.setattr(toml_file, "parse_toml", lambda *_: pytest.fail("the whole file was parsed"))


def spelt(spelling, kind, count):
    start, entry, end = SPELLINGS[spelling]
    others = "".join(f"{other}.a.{key} = 1\n" for other, key in KEYS.items() if other != kind)
    pieces = [start, *[entry] * (count - bool(end)), end]
    return others + "".join(piece.format(kind=kind, key=KEYS[kind], i=i) for i, piece in enumerate(pieces))


@pytest.mark.parametrize("kind", LIMITS)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_one_past_the_limit_is_refused_unparsed_in_every_spelling(load, never_parse, spelling, kind):
    assert len(getattr(load(spelt(spelling, kind, LIMITS[kind])), kind)) == LIMITS[kind]
    never_parse()
    with pytest.raises(
        biblend.InputError, match=rf"large.toml: {kind}\..* more {kind} than the limit of {LIMITS[kind]}"
    ):
        load(spelt(spelling, kind, LIMITS[kind] + 1))


def test_a_name_counts_once_however_it_is_spelt(load):
    lines = (f'm{i}.cost = 1\n"m{i}".available = 2\n"\\u006d{i}".must_use = 0\n' for i in range(limits.MATERIALS))
    assert len(load(f"products.a.demand = 1\n[materials]\n{''.join(lines)}").materials) == limits.MATERIALS


def test_too_many_materials_in_quadratic_terms_are_refused_unparsed(load, never_parse):
    def text(last, coefficient):
        squares = "".join(f'"n{i}^2" = 1\n' for i in range(3, last))
        terms = f'"n1*n2" = 1\n"(n1-0.5)" = 2\nn2 = 1\n{squares}"n{last}:n3" = {coefficient}\n'
        materials = "".join(f"n{i}.cost = 1\n" for i in range(1, 300))
        return f'products.a.demand = 1\n[properties.p.terms]\n{terms}[materials]\n"n1*n2".cost = 1\n{materials}'

    assert len(load(text(259, 0.0)).properties[0].pairs.curved) == 256
    assert len(load(text(258, 1)).properties[0].pairs.curved) == 256
    never_parse()
    with pytest.raises(
        biblend.InputError, match='"n259:n3" more materials are in quadratic terms than the limit of 256'
    ):
        load(text(259, 1))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[[materials]]\nname = 'a'", "materials: .* no lists"),
        ("materials = ['a', 'b']", "materials: .* no lists"),
        ("[material.a]\ncost = 1", 'did you mean "materials"'),
        ("corn = 1", 'unknown key "corn"'),
    ],
)
def test_materials_in_a_wrong_shape_are_refused_unparsed(load, never_parse, text, expected):
    never_parse()
    with pytest.raises(biblend.InputError, match=expected):
        load(text)


@pytest.mark.parametrize("text", ["[materials\n", "}", 'materials."\\x".cost = 1', "name = 'open"])
def test_broken_toml_is_still_named_so(load, text):
    with pytest.raises(biblend.InputError, match="broken TOML"):
        load(text)


def test_the_census_finds_the_names_that_tomli_finds():
    rng, texts = random.Random(0), [path.read_text() for path in (Path(__file__).parents[2] / "configs").glob("*.toml")]
    for _ in range(3000):
        string = "".join(
            rng.choices(['"', "'", "\\", "\n", "#", "}", ",", ".", " ", "[products.x]"], k=rng.randrange(7))
        )
        string = (quote := rng.choice(['"', "'", '"""', "'''"])) + string + quote
        texts += [
            f"notes = {string}\nproducts.a.demand = 1",
            f"materials = {{ a = {{ cost = 1, b = {string} }}, c.cost = 1 }}",
            f"[properties.p.terms]\n{string} = 1 # {string}\n[products.{string}]\nb = {{}}",
        ]
    compared = 0
    for text in texts:
        try:
            spec = tomli.loads(text)
        except tomli.TOMLDecodeError:
            continue
        census, compared = toml_census._Census(""), compared + 1
        assert census.follow(text) and census._names == {kind: set(spec.get(kind, ())) for kind in census._names}, text
    assert compared > 3000


def test_a_key_of_very_many_parts_is_refused_but_not_such_a_text(tmp_path):
    key, path = ".".join("a" * 1000), tmp_path / "deep.toml"
    path.write_text(f'# {key}\n"{key}" = """\n{key} = 1"""\n')
    assert list(toml_file.read_toml(path)) == [key]
    path.write_text(f"# a\n{key} = 1\n")
    with pytest.raises(biblend.InputError, match="line 2: a key has more parts than the limit"):
        biblend.load(path)


def tables(folder, materials, models, required=()):
    texts = {
        "materials": ["material,cost", *(f"m{i},1" for i in range(materials))],
        "products": ["product,demand", "feed,1"],
        "requirements": ["product,property,min", *(f"feed,{name},0" for name in required)],
        "models": ["property,term,coefficient", *models],
    }
    for name, lines in texts.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    return folder


@pytest.mark.parametrize(
    ("materials", "models", "expected"),
    [
        (2, [f"p{i},m0,1" for i in range(1001)], "cell A1002: .* more properties than the limit of 1000"),
        (
            258,
            ["p,m0*m1,0", *(f"p,m{i}^2,1" for i in range(1, 258))],
            "cell B259: .* quadratic terms than the limit of 256",
        ),
    ],
)
def test_a_table_of_models_is_refused_at_the_row_that_passes_a_limit(tmp_path, materials, models, expected):
    with pytest.raises(biblend.InputError, match=expected):
        biblend.load(tables(tmp_path, materials, [*models, "p,never read,1"]))


@pytest.mark.filterwarnings("ignore:.*has no term")
def test_good_models_cost_no_search_for_similar_names(tmp_path, monkeypatch):
    monkeypatch.setattr(difflib, "get_close_matches", lambda *_, **__: pytest.fail("names were compared"))
    problem = biblend.load(tables(tmp_path, 3, ["used,* m1,2", "unused,* m1,3"], ["used"]))
    assert [model.linear[1] for model in problem.properties] == [2, 3]
