"""From a file's bytes to its text."""

import codecs
import io
import re
from itertools import islice

from fatiguelib.io.options import Reading

# UTF-32's mark begins with UTF-16's, so it is tried first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
BINARY = re.compile(rb"[\x01-\x08]|\0[^\0,;|\s\"]")
WESTERN_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
USUAL_IN_A_LAB = set("äöüÄÖÜß²³µ°±×·éØø–’\u00a0")
# Latin code pages share their bytes, so the one is taken in which the letters are those of one language.
ALPHABETS = {
    "cp1252": "àâçéèêëîïôùûüœ áéíñóúüºª áàâãçéêíóôõúºª àèéìòù äåæéöøüß",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíľĺňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž",
    "cp1254": "âçğıi̇öşü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}

# For each code page: the bytes that begin its everyday characters, and characters frequent in test reports.
JAPANESE = "応力振幅破断繰返し数回寿命試験片番号備考未荷重温度材料結果のりサイクル"
EAST_ASIAN = {
    "cp932": (b"\x81\x98", JAPANESE),
    "cp949": (b"\xa1\xc8", "응력진폭파단반복수명시험편번호비고미하중온도재료결과사이클"),
    "gb18030": (b"\xa1\xd7", "应力幅值循环次数寿命试样编号备注未断裂载荷温度材料结果疲劳"),
    "cp950": (b"\xa1\xc6", "應力幅值循環次數壽命試樣編號備註未斷裂載荷溫度材料結果疲勞"),
    "euc_jp": (b"\xa1\xcf", JAPANESE),
}
CYRILLIC, FREQUENT_CYRILLIC = ("cp1251", "koi8_r", "cp866"), "оеаинтсрлвкп"
CYRILLIC_WORD = re.compile(r"(?<![^\W\d_])(?:[Ѐ-Я]{1,2}[а-џ]+|[а-џ]+|[Ѐ-Я]+)(?![^\W\d_])")


def _script_score(lines: bytes, encoding: str) -> float:
    """The share of the non-ASCII characters that are everyday ones, plus the share of frequent ones."""
    try:
        text = lines.decode(encoding)
    except UnicodeDecodeError:
        return 0
    special = [character for character in text if not character.isascii()]
    if encoding in CYRILLIC:
        usual = "".join(word for word in CYRILLIC_WORD.findall(text) if len(word) > 1).lower()
        return (len(usual) + sum(map(FREQUENT_CYRILLIC.__contains__, usual)) / 2) / len(special)
    (first, last), frequent = EAST_ASIAN[encoding]
    pairs = [character.encode(encoding, "replace") for character in special]
    usual_ones = sum(len(pair) == 2 and first <= pair[0] <= last for pair in pairs)
    return (usual_ones + 2 * sum(map(frequent.__contains__, special))) / max(len(special), 1)


def _legacy_encoding(content: bytes) -> str | None:
    # Statistical detection needs more text than a table has, so the letters of a laboratory come first.
    high = bytes(byte for byte in set(content) if byte > 127)
    for encoding in WESTERN_CODE_PAGES:
        if set(high.decode(encoding, "replace")) <= USUAL_IN_A_LAB:
            return encoding
    lines = b"\n".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 200))
    scores = {encoding: _script_score(lines[:50_000], encoding) for encoding in (*EAST_ASIAN, *CYRILLIC)}
    # Letters that stand singly among ASCII ones are accents, not another script.
    accents_only = not re.search(rb"[\x80-\xff]{3}", content)
    if max(scores.values()) > (1.4 if accents_only else 0.85):
        return max(scores, key=scores.__getitem__)
    for encoding, alphabets in ALPHABETS.items():
        text = re.sub(r"[°µ±×·²–’\xa0]|(?<=[\dm])³", "", lines.decode(encoding, "replace")).lower()
        letters = {character for character in set(text) if not character.isascii()}
        if any(letters <= set(alphabet) for alphabet in alphabets.split()):
            return encoding
    if accents_only and "\ufffd" not in high.decode("cp1252", "replace"):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_exclusion=["utf_16", "utf_16_le", "utf_16_be"]).best()
    return best.encoding if best else None


def _guess(content: bytes, reading: Reading) -> str:
    for mark, marked in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return marked
    head, encoding = content[:2000], None
    if head[1::2].count(0) > len(head) / 4 > head[::2].count(0):
        encoding = "utf-16-le"
    elif head[::2].count(0) > len(head) / 4 > head[1::2].count(0):
        encoding = "utf-16-be"
    elif not BINARY.search(head.rstrip(b"\0")):
        try:
            content.decode("utf-8")
            return "utf-8"
        except UnicodeDecodeError:
            encoding = _legacy_encoding(content)
    if encoding is None:
        raise reading.error("this is neither text nor a spreadsheet. Save the table as CSV or XLSX.")
    reading.note(
        f"The text is not UTF-8 and was read as {encoding}. If letters look wrong, give encoding=NAME."
    )
    return encoding


def decode(content: bytes, reading: Reading) -> str:
    """The text, with "\\n" at the end of each line."""
    encoding = reading["encoding"] or _guess(content, reading)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise reading.error(
            f"there is no text encoding {encoding!r}. Usual ones are utf-8 and cp1252."
        ) from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        problem = f"line {line} is not {encoding} text."
        guess = _legacy_encoding(content) or "cp1252"
        raise reading.ask(problem, *({"encoding": other} for other in ("utf-8", guess))) from None
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\0\x1a")
    text = re.sub(r"\0+(?=[,;|\s\"])", "", text)  # the padding of a fixed-width export
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise reading.error(f"line {line} holds a NUL character, so the file is damaged or is no text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
