"""What a column's name says about it, in English or German. The data have to agree: see `columns`."""

import re
import unicodedata
from functools import lru_cache

SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type them
BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
STRESS_UNIT = (
    r"[kmg]?pa|[km]?n ?/ ?mm?\^?[2²]|n mm-2|kg?[fp]? ?/ ?[cm]m\^?[2²]|ksi|[km]?psi|kn|k?nm|lbf?|%|‰|mm/mm"
)
SPELLINGS = {"ä": "a", "ö": "o", "ü": "u", "ae": "a", "σ": " sigma ", "δ": " delta ", "∆": " delta "}
SPELLINGS |= {"ε": " eps ", "τ": " tau ", "#": " no "}
SPELLING = re.compile("|".join(["[ά-ώ]{4,}", *SPELLINGS]))  # in a Greek word, σ is no symbol

_RUNOUT = (
    r"run ?outs?|ran out|suspen(?:ded|sions?)|surviv\w+|unbroken|unfailed|intact|durchlauf\w*|durchgelaufen"
    r"|ungebrochen|(?:no|not|non|did not|didn t|without) (?:fail|fractur|br[eo]a?k|ruptur|crack)\w*"
    r"|(?:kein|keine|ohne|nicht) (?:bruch|gebrochen|ausfall|ausgefallen|anriss|riss|versag\w+)"
)
_FAILURE = r"fail(?:ed|ures?|s)?|fractured?s?|broken?|break|ruptured?|cracked|bruch|bruche|gebrochen|ausfall"
_FAILURE += r"|ausgefallen|versag(?:en|t)|(?:dauer|schwing)bruch"
RUNOUT_WORDS, FAILURE_WORDS = re.compile(rf"\b(?:{_RUNOUT})\b"), re.compile(rf"\b(?:{_FAILURE})\b")

_FLAG = r"(?:is |has |specimen )?(?:{})(?: (?:flag|parameter|indicator|y n|yes no|j n|ja nein|0 1|1 0))?"
_SYMBOL = r"(?:delta |d)?(?:s|sig|sigma|tau|eps|epsilon) ?(?:a|amp|max|o|r|w|n|nom|range|t|p|ap|at|a t)?"
_STRESS = r"\b(?:stress(?:es)?|strains?|amplitude|sigma|schwingbreite|beanspruchung)\b|spannung|dehnung"
_LOAD = r"\b(?:loads?|force|moment|torque|pressure|last|belastung|[fp] ?(?:a|max))\b"
_LOAD += r"|kraft|last(?:amp|hor|niv|stu)|oberlast"
_LIFE = r"cycle|\bcyc\b|\bli(?:fe|ves)\b|lifetime|reversal|zykl|(?:last|schwing)spiel|lastwechsel|lebensdauer"
_LIFE += r"|revolution|\brevs\b|umdrehung"
LOGARITHM = re.compile(r"\b(?:log|lg|ln)(?: ?10)?(?=\b|(?:n|nf|s|sa)\b)")
_PROPERTY = (
    r"\b(?:residual|yield|ultimate|tensile|strength|cluster|concentration|intensity|rate|type|cell|unit|id)\b"
    r"|\b(?:ratio|factor|frequency|hz|per|pro|limit|target|planned)\b|festigkeit|eigenspann|grenz|frequenz"
)

_STATUS = r"^(?:test |failure |specimen )?(?:status|state|result|outcome|flag|cens\w*(?: \w+)?)$"
_EITHER = rf"^(?:{_FAILURE}) (?:or |oder )?(?:{_RUNOUT})$|^(?:{_RUNOUT}) (?:or )?(?:{_FAILURE})$"
_MEAN = r"\bmean (?:stress|load|strain)|(?:stress|load) mean|^(?:s|sigma) ?m(?:ean)?$|mittel(?:sp|la)"
_MINIMUM = r"\bmin(?:imum)? (?:stress|load)|(?:stress|load) min|^(?:s|sigma|f) ?min$|unter(?:sp|la)"
_SERIES = r"^(?:test |base )?(?:series?|data ?set|material|alloy|condition|variant|treatment)(?: n\w+)?$"

# The first pattern that is found in a name gives its role. Of several columns with one role, the highest
# rank is taken; equal ranks are left to the user.
ROLES: list[tuple[str, int, re.Pattern[str]]] = [
    (role, rank, re.compile(pattern))
    for role, rank, pattern in [
        ("label", 0, r"^stress (?:unit|label)$"),
        ("runout", 0, "^" + _FLAG.format(f"{_RUNOUT}|ro|dl|censored|right censored|zensiert") + "$"),
        ("failure", 0, "^" + _FLAG.format(f"{_FAILURE}|event") + "$"),
        ("status", 0, _STATUS),
        ("status", 0, r"^(?:versuchs|pruf)?(?:ergebnis|ausgang|befund)$|^zensierung$"),
        ("status", 0, _EITHER),
        ("ratio", 0, r"^r(?: ratio| value| wert)? ?\d?$|^(?:stress|load|strain) ratio\b|^ratio$|verhaltnis"),
        ("inspection", 0, r"\blast (?:intact|inspect|check|seen)|\bletzte (?:inspektion|kontrolle|prufung)"),
        ("temperature", 0, r"\btemp\b|temperatur"),
        ("series", -1, r"^(?:s ?n )?(?:curve|series|data ?set) (?:id|index|no|nr|number)$|^curve$"),
        ("other", 0, _PROPERTY),
        ("mean", 0, _MEAN),
        ("minimum", 0, _MINIMUM),
        ("cycles", 3, r"^cycles$"),
        ("cycles", 0, rf"^(?=.*\b(?:{_RUNOUT})\b)(?!.*\b(?:{_FAILURE}|or|oder)\b)(?:.*(?:{_LIFE})|n\b)"),
        ("cycles", 1, r"reversal|^2 ?n ?f?$"),
        ("cycles", 2, rf"{_LIFE}|^n ?(?:f|b|fail|failure|bruch)\b|^(?:k?lw|ssz)$"),
        ("cycles", 1, r"^n(?:$| ?x? ?10| 1e| (?:in )?(?:thousand|million|mio|tsd|tausend))"),
        ("stress", 4, r"^stress$"),
        ("stress", 0, rf"^(?=.*\b(?:{_RUNOUT})\b).*(?:{_STRESS}|{_LOAD})"),
        ("stress", 1, r"^(?:stress|load) (?:level|step)$|^last(?:stufe|niveau|horizont)$"),
        ("stress", 3, rf"{_STRESS}|^{_SYMBOL}$"),
        ("stress", 2, _LOAD),
        ("count", 0, r"^(?:counts?|quantity|qty|anzahl|stuck(?:zahl)?|probenzahl|haufigkeit|multiplicity)$"),
        ("count", 0, r"^(?:number|no|n|anzahl)(?: of| der)? (?:specimens|tests|units|samples|proben)$"),
        ("series", 1, _SERIES),
        ("series", 1, r"^(?:(?:versuchs|pruf|mess)?(?:reihe|serie)|werkstoff|variante|zustand|environment)$"),
        ("series", 1, r"^(?:orientation|geometry|surface finish|heat treatment|coating)$"),
        ("batch", 0, r"^(?:group|gruppe|batch|charge|lot|los|heat|schmelze|lab|labor|laboratory)(?: n\w+)?$"),
        ("other", 0, r"\b(?:no|nr|index|order|rank|specimen|sample|probe\w*|versuch|date|datum)\b"),
        ("other", 0, r"\b(?:time|zeit|diameter|durchmesser|width|thickness)\b"),
    ]
]


def _plain(name: str) -> str:
    # A superscript is an exponent; normalising alone would turn 10³ into 103.
    name = re.sub(r"(?<=10)[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(SUPERSCRIPTS), name)
    return unicodedata.normalize("NFKC", name).casefold()


def words(text: str) -> str:
    """Lower-case words without punctuation or umlauts, so that spellings compare equal."""
    text = _plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))
    text = SPELLING.sub(lambda match: SPELLINGS.get(match[0], match[0]), text)
    return " ".join(re.findall(r"[^\W_]+", text))


def is_stress_unit(text: str) -> bool:
    return bool(re.fullmatch(STRESS_UNIT, text.strip(" ()[]"), re.IGNORECASE))


def label_and_unit(name: str) -> tuple[str, str]:
    """ "Load [kN]", "Load in kN", "Load / kN" and "load_kN" all give the label and "kN"."""
    name = " ".join(name.translate(FULL_WIDTH).split())[:200]
    bracketed = list(BRACKETS.finditer(name))
    if unit := next((match for match in bracketed if is_stress_unit(match[1])), None):
        return " ".join((name[: unit.start()] + name[unit.end() :]).split()), unit[1].strip()
    if unit := re.search(rf"(?:^| in |[ _,/]+)({STRESS_UNIT})$", name, re.IGNORECASE):
        return name[: unit.start()], unit[1]
    if bracketed and bracketed[-1].end() == len(name) and name.endswith("]"):
        return name[: bracketed[-1].start()].strip(), bracketed[-1][1].strip(" -")
    return name, ""


@lru_cache(maxsize=4096)
def role_of(name: str) -> tuple[str, int]:
    """A column's role and its rank among columns of that role; the role is "" if the name says nothing."""
    label, unit = label_and_unit(name)
    if LOGARITHM.search(words(label)):
        role = role_of(LOGARITHM.sub(" ", words(label)))[0]
        return (role, -1) if role in ("stress", "cycles") else ("", 0)
    outside = words(BRACKETS.sub(" ", label))
    if re.search(r"\b(?:mean|min)\b", words(label)) and outside in ("stress", "load"):
        outside = words(label)
    for text in (outside, words(label)):
        for role, rank, pattern in ROLES:
            if pattern.search(text):
                # A bare name wins only as it stands: "Stress (max)" is one stress among others.
                return role, rank - (text in ("stress", "cycles") and text != words(label))
    return ("stress", 0) if is_stress_unit(unit) and unit not in ("%", "‰") else ("", 0)


MULTIPLES = {
    1e3: r"thousands?|tausend\w*|\btsd\b|\bkilo|\bk ?(?:c[iy][ck]|zykl|lw)|\bkc\b|[(\[]k[)\]]|[ _]k$"
    r"|\b000s?\b|т[ыи]с|[千천]|\bmil(?:liers?|hares|es de)"
    r"|\b(?:migliaia|t[iy]s\b|tusen|tuha[nt]|duizend|ezer\b|bin\b)",
    1e4: r"(?<![百千백천])[万萬만]",
    1e6: r"mil+[hijy]?[oóõ]+[ne]\w*|\b(?:mio|mill?|mln|mc)\b|\bmega"
    r"|\bm ?(?:cyc|zykl)|[(\[]m[)\]]|млн|百[万萬]|백만",
    1e9: r"billions?|\bgiga",
}
REVERSALS = r"reversal|\b2 ?n ?f?\b|half[ -]?cycle|halbzykl|halbschwing|umkehr"
OTHER_LIFE_UNITS = (
    r"\b(?:h|hrs?|hours?|stunden|min|minutes?|s|sec|seconds?|days?|km|miles|blocks?|flights?)\b"
)


def cycles_per_unit(name: str) -> float | None:
    """How many cycles one unit of a life column is, or None if its name holds a factor that is unclear."""
    text, factors = _plain(name).replace("_", " "), []
    text = re.sub(r"\d+ ?°", " ", text)  # the temperature of a series
    if re.search("ciclo|vida", text):  # in Spanish and Portuguese, "mil" is a thousand
        text = re.sub(r"\bmil(?:es)?\b", "thousand", text)
    text, reversals = re.subn(REVERSALS, " ", text)
    power = r"(?<![\d.,])(?:10 ?(?:\^|\*\*) ?|1e\+?)(\d\d?)(?!\d)"
    factors += [10.0 ** int(exponent) for exponent in re.findall(power, text)]
    text = re.sub(power, " ", text)
    written_out = r"(?<![\d.,])1(?:[., ']?000)+(?!\d)"
    factors += [10.0 ** number.count("0") for number in re.findall(written_out, text)]
    text = re.sub(written_out, " ", text)
    for factor, pattern in MULTIPLES.items():
        text, found = re.subn(pattern, " ", text)
        factors += [factor] * bool(found)
    names_a_limit = factors and re.search(r"[>≥=]|\b(?:max|run ?-?out|stop\w*|tens?|hundreds?)\b", text)
    stray_number = re.search(r"(?<![a-wyz\d])(?:\d{2,}(?![\d ]*%)|e ?\d)|\bhundred|\bhundert", text)
    if len(set(factors)) > 1 or names_a_limit or stray_number:
        return None
    return (factors[0] if factors else 1.0) * (0.5 if reversals else 1.0)
